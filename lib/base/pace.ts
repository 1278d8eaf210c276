import { setImmediate } from 'node:timers/promises';

/** About a millisecond of encoding or hashing. */
const BYTES_PER_TURN = 2 * 1024 * 1024;

let spent = 0;
let nextTurn: Promise<void> | undefined;

/**
 * Records CPU work on `bytes`. Once a turn's worth is spent, it returns a promise that the caller must await, so that
 * timers and sockets get their turn: a chain of resolved promises alone never gives them one.
 */
export function pace(bytes: number): Promise<void> | undefined {
  spent += bytes;
  if (spent < BYTES_PER_TURN) return undefined;
  nextTurn ??= setImmediate().then(() => {
    spent = 0;
    nextTurn = undefined;
  });
  return nextTurn;
}
