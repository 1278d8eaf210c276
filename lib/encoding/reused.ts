// Memory for bytes that one socket needs, once. Fresh memory for it would be cold, and would set off a full
// collection every few messages, which together take longer than the encoding.
import { BASE64_BLOCK_SIZE, encodeBase64 } from './base64.js';

const MAX_SPARES = 16;

const spares: Buffer[] = [];
const rooms = new WeakMap<Buffer, Buffer>();

/** As `encodeBase64`, for one block. If the result is never given back, it is collected like any other. */
export function encodeReusing(block: Buffer, last: boolean): Buffer {
  return inRoom((room) => encodeBase64(block, last, room));
}

/** As `Buffer.concat`, for less than a block. */
export function joinReusing(chunks: readonly Buffer[]): Buffer {
  return inRoom((room) => {
    const size = chunks.reduce((at, chunk) => at + chunk.copy(room, at), 0);
    return room.subarray(0, size);
  });
}

function inRoom(write: (room: Buffer) => Buffer): Buffer {
  const room = spares.pop() ?? Buffer.allocUnsafeSlow(BASE64_BLOCK_SIZE);
  const written = write(room);
  rooms.set(written, room);
  return written;
}

export function isReused(chunk: Buffer): boolean {
  return rooms.has(chunk);
}

/** Only once nothing can read the chunk any more. */
export function giveBack(chunk: Buffer): void {
  const room = rooms.get(chunk);
  rooms.delete(chunk);
  if (room && spares.length < MAX_SPARES) spares.push(room);
}
