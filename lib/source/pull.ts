import type { Sink } from './feed.js';

/** Drives a producer that gives one chunk per request, for as long as it is resumed. */
export class PullLoop {
  /** True while a request is unanswered. */
  busy = false;
  #wanted = false;
  readonly #pull: () => Promise<{ done?: boolean; value?: unknown } | undefined>;

  /** `pull` answers undefined for a request that was withdrawn. */
  constructor(pull: () => Promise<{ done?: boolean; value?: unknown } | undefined>) {
    this.#pull = pull;
  }

  resume(sink: Sink): void {
    this.#wanted = true;
    if (!this.busy) void this.#run(sink);
  }

  pause(): void {
    this.#wanted = false;
  }

  async #run(sink: Sink): Promise<void> {
    this.busy = true;
    try {
      while (this.#wanted) {
        const result = await this.#pull();
        if (result?.done) return sink.end();
        if (result) sink.data(result.value);
      }
    } catch (error) {
      sink.fail(error);
    } finally {
      this.busy = false;
    }
  }
}
