import { MimeshareError } from '../base/error.js';
import { BLOCK_SIZE, blockLength, type Origin, type Snapshot } from './origin.js';

const snapshots = new WeakMap<Blob, Snapshot>();

export function blobOrigin(blob: Blob): Origin {
  const snapshot = snapshots.get(blob) ?? { size: blob.size, block: (index: number) => readBlock(blob, index) };
  snapshots.set(blob, snapshot);
  const origin: Origin = { snapshot: () => Promise.resolve(snapshot), share: () => origin };
  return origin;
}

async function readBlock(blob: Blob, index: number): Promise<Buffer> {
  const block = Buffer.from(await blob.slice(index * BLOCK_SIZE, (index + 1) * BLOCK_SIZE).arrayBuffer());
  if (block.length !== blockLength(blob.size, index)) {
    throw new MimeshareError('ERR_SOURCE_CHANGED', 'the Blob no longer holds as many bytes as its size says');
  }
  return block;
}
