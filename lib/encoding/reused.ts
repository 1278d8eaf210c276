// Memory for base64 that one socket needs, once. Fresh memory for it would be cold, and would set off a full
// collection every few messages, which together take longer than the encoding.
import { BASE64_BLOCK_SIZE, encodeBase64 } from './base64.js';

const MAX_SPARES = 16;

const spares: Buffer[] = [];
const rooms = new WeakMap<Buffer, Buffer>();

/** As `encodeBase64`, for one block. If the result is never given back, it is collected like any other. */
export function encodeReusing(block: Buffer, last: boolean): Buffer {
  const room = spares.pop() ?? Buffer.allocUnsafeSlow(BASE64_BLOCK_SIZE);
  const encoded = encodeBase64(block, last, room);
  rooms.set(encoded, room);
  return encoded;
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
