import { hash } from 'node:crypto';
import type { State } from './journal.js';

/** A key's state in the journal, or 'seen' once this run has met it. */
type Mark = State | 'seen';

const MARKS: readonly (Mark | undefined)[] = [undefined, 'seen', 'sending', 'sent', 'deferred', 'failed', 'unknown'];

/** A slot is this much of a key's SHA-256, and one byte for its mark. */
const DIGEST = 19;
const SLOT = DIGEST + 1;

/**
 * The one thing that grows with the list. It is a hash table in a Buffer: a Map of a million addresses makes the heap
 * grow by over 200 MiB, and no Map takes more than 16 million.
 */
export class KeyTable {
  #slots: Buffer = Buffer.alloc(1024 * SLOT);
  #count = 0;

  /** Marks the key, and gives the mark that it had. */
  swap(key: string, mark: Mark): Mark | undefined {
    if (this.#count * SLOT > this.#slots.length * 0.7) this.#grow();
    const digest = hash('sha256', key, 'buffer');
    const at = this.#find(digest, 0);
    const previous = MARKS[this.#slots[at + DIGEST]!];
    if (!previous) this.#count++;
    digest.copy(this.#slots, at, 0, DIGEST);
    this.#slots[at + DIGEST] = MARKS.indexOf(mark);
    return previous;
  }

  /** Where the digest that starts at `source[start]` is, or else the empty slot where it belongs. */
  #find(source: Buffer, start: number): number {
    const slots = this.#slots;
    let at = (source.readUInt32LE(start) * SLOT) % slots.length;
    while (slots[at + DIGEST] && source.compare(slots, at, at + DIGEST, start, start + DIGEST) !== 0) {
      at = (at + SLOT) % slots.length;
    }
    return at;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = Buffer.alloc(old.length * 2);
    for (let at = 0; at < old.length; at += SLOT) {
      if (old[at + DIGEST]) old.copy(this.#slots, this.#find(old, at), at, at + SLOT);
    }
  }
}
