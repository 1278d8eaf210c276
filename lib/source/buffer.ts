import { abortable } from '../base/abort.js';
import { CacheSlot } from '../base/cache.js';
import { MimeshareError } from '../base/error.js';
import { settings } from '../base/settings.js';
import { Fingerprints } from './fingerprints.js';
import { type Origin, type Snapshot, sliceBlock } from './origin.js';

type Memory = ArrayBufferView | ArrayBufferLike;

/** What a caller's buffer held when we last looked. */
class BufferVersion implements Snapshot {
  readonly size: number;
  readonly fingerprints: Fingerprints;
  /** A copy of a buffer that keeps coming back: comparing with it is six times as fast as fingerprinting. */
  readonly witness = new CacheSlot();
  readonly #bytes: Buffer;

  constructor(bytes: Buffer, fingerprints: Fingerprints) {
    this.size = bytes.length;
    this.fingerprints = fingerprints;
    this.#bytes = bytes;
  }

  async block(index: number): Promise<Buffer> {
    // Copied before it is checked, so that what was checked is what is used.
    const block = Buffer.from(sliceBlock(this.#bytes, index));
    if (!this.fingerprints.matches(index, block)) throw changed();
    return block;
  }
}

const versions = new WeakMap<Memory, BufferVersion>();

/** Each part looks at the buffer once, at its first use, so a new part always sends what the buffer holds now. */
export function bufferOrigin(memory: Memory): Origin {
  const size = memory.byteLength;
  let version: Promise<Snapshot> | undefined;
  return {
    snapshot: (signal) => abortable((version ??= currentVersion(memory, size)), signal),
    share: () => bufferOrigin(memory),
  };
}

async function currentVersion(memory: Memory, size: number): Promise<BufferVersion> {
  // A transferred or resized buffer would otherwise look like a shorter file.
  if (memory.byteLength !== size) throw changed();
  const bytes = ArrayBuffer.isView(memory) ? Buffer.from(memory.buffer, memory.byteOffset, size) : Buffer.from(memory);
  const last = versions.get(memory);
  if (last?.witness.get()?.equals(bytes)) return last;

  // The witness is taken first and fingerprinted itself, so that the two cannot disagree.
  const witness = last && size <= settings.cacheBytes / 4 ? Buffer.from(bytes) : undefined;
  const fingerprints = await Fingerprints.take(size, (index) => sliceBlock(witness ?? bytes, index));
  const known = versions.get(memory);
  if (known?.fingerprints.equals(fingerprints)) {
    if (witness) known.witness.set(witness);
    return known;
  }
  known?.witness.clear();
  const version = new BufferVersion(bytes, fingerprints);
  versions.set(memory, version);
  return version;
}

function changed(): MimeshareError {
  const advice = 'Leave a buffer alone while a part uses it, and make a new part for new bytes.';
  return new MimeshareError('ERR_SOURCE_CHANGED', `the buffer changed while it was in use. ${advice}`);
}
