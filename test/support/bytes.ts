import { createCipheriv, createHash } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';

export { sleep };

/** Random-looking bytes that are the same for the same seed. */
export function noise(size, seed = 0) {
  return createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(size));
}

/** Large buffers are compared by digest, since a failing comparison of them takes minutes to print. */
export const sha = (bytes) => createHash('sha256').update(bytes).digest('hex');

export function* pieces(bytes, size = 50_000) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

export const streamOf = (bytes, size?) => Readable.from(pieces(bytes, size), { objectMode: false });

export async function collect(chunks) {
  const all = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all);
}

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'mimeshare-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function tempFile(content, name = 'file.bin', folder = tempFolder()) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

export async function collectGarbage() {
  for (let round = 0; round < 3; round++) {
    await sleep(10);
    globalThis.gc();
  }
  await sleep(20);
}

/** The error that `work` throws or rejects with. */
export async function failureOf(work) {
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (error) {
    return error;
  }
  throw new Error('expected a failure');
}
