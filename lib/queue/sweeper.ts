import { setTimeout as sleep } from 'node:timers/promises';
import { ignore } from '../base/abort.js';
import type { ContentStore } from './content-store.js';

/** BullMQ has many ways to remove a job and announces only some, so content is removed by looking, not by listening. */
export class Sweeper {
  readonly #store: ContentStore;
  readonly #timer: NodeJS.Timeout | undefined;
  #cursor = '0';
  #running: Promise<void> | undefined;

  constructor(store: ContentStore, onError: (error: Error) => void, intervalMs: number = 5000) {
    this.#store = store;
    if (intervalMs > 0 && intervalMs < 2 ** 31) {
      this.#timer = setInterval(() => void this.#tick().catch(onError), intervalMs).unref();
    }
  }

  /** A full pass. Resolves to the number of contents removed. */
  async sweepAll(): Promise<number> {
    let [cursor, total] = ['0', 0];
    do {
      const batch = await this.#store.sweep(cursor);
      cursor = batch.cursor;
      total += batch.removed;
    } while (cursor !== '0');
    return total;
  }

  /** Sweeps a last time, since this may be the last process to look. A Redis that is down must not hold up an exit. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    const last = (this.#running ?? Promise.resolve()).catch(ignore).then(() => this.#tick());
    const patience = new AbortController();
    await Promise.race([last.catch(ignore), sleep(2000, undefined, patience).catch(ignore)]);
    patience.abort();
  }

  /** One batch, and more for as long as they find something to remove. */
  #tick(): Promise<void> {
    const run = async (): Promise<void> => {
      for (let more = this.#store.isReady; more;) {
        const { cursor, removed } = await this.#store.sweep(this.#cursor);
        this.#cursor = cursor;
        more = removed > 0 && cursor !== '0';
      }
    };
    return (this.#running ??= run().finally(() => (this.#running = undefined)));
  }
}
