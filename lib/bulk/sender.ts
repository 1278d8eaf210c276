import pThrottle from 'p-throttle';
import { ignore, onAbort } from '../base/abort.js';
import { messageOf } from '../base/error.js';
import { attempt, type Failure } from '../nodemailer/attempt.js';
import type { Parcel } from '../wire/parcel.js';
import { Breaker } from './breaker.js';
import type { Journal } from './journal.js';
import type { BulkResult, Plan } from './options.js';

export type Outcome = Omit<BulkResult<unknown>, 'recipient' | 'key'>;

type Settings = Pick<Plan<unknown>, 'mailer' | 'rate' | 'retries' | 'retryDelay' | 'stopAfter'>;

const MAX_RETRY_DELAY = 5 * 60_000;

/** Sends one message at the allowed rate, with retries, and writes each try into the journal. */
export class Sender {
  readonly #settings: Settings;
  readonly #journal: Journal | undefined;
  readonly #stop: AbortController;
  readonly #breaker: Breaker;
  readonly #turn: (() => Promise<void>) | undefined;

  constructor(settings: Settings, journal: Journal | undefined, stop: AbortController) {
    this.#settings = settings;
    this.#journal = journal;
    this.#stop = stop;
    this.#breaker = new Breaker(settings.stopAfter);
    const { rate } = settings;
    if (rate && rate !== Infinity) {
      // Evenly spaced, in steps no finer than a timer can keep.
      const limit = Math.ceil(rate / 50);
      this.#turn = pThrottle({ limit, interval: (1000 * limit) / rate, strict: true, signal: stop.signal })(
        async () => {},
      );
    }
  }

  /** Undefined if the run stopped before the first try. */
  async send(key: string, parcel: Parcel): Promise<Outcome | undefined> {
    const { signal } = this.#stop;
    const release = parcel.hold();
    try {
      // Read first, so that the time in which a crash leaves the outcome unknown is as short as can be.
      await parcel.wire(signal);
    } catch (error) {
      return signal.aborted ? undefined : this.unbuildable(key, error);
    } finally {
      release();
    }

    let outcome: Outcome | undefined;
    for (let retry = 0; ; retry++) {
      if (!signal.aborted) await this.#turn?.().catch(ignore);
      if (signal.aborted) return outcome;
      await this.#journal?.begin(key);
      const result = await attempt(this.#settings.mailer, parcel);
      if ('info' in result) {
        const { info, response, rejected } = result;
        const refusals = rejected.length > 0 ? { rejected } : {};
        this.#breaker.succeeded();
        this.#record(key, 'sent', { messageId: parcel.messageId, response, ...refusals });
        return { status: 'sent', info, ...refusals };
      }
      const isFinal = result.outlook !== 'temporary' || retry >= this.#settings.retries;
      outcome = this.#failed(key, result, isFinal);
      if (isFinal) return outcome;
      await this.#backOff(retry);
    }
  }

  /** The message could not be made or read. Nothing was sent, so a later run tries again. */
  unbuildable(key: string, error: unknown): Outcome {
    return this.#failed(key, { error, fault: 'content', outlook: 'permanent' }, true);
  }

  #failed(key: string, failure: Failure, isFinal: boolean): Outcome {
    const { error, fault, outlook } = failure;
    // A bad login or sender is permanent too, but says nothing about this recipient.
    const permanent = outlook === 'permanent' && fault === 'recipient';
    const state = outlook === 'unknown' ? 'unknown' : permanent ? 'failed' : 'deferred';
    if (key) this.#record(key, state, { error: messageOf(error) });
    const reason = this.#breaker.failed(failure, isFinal);
    if (reason) this.#stop.abort(reason);
    return outlook === 'unknown' ? { status: 'unknown', error } : { status: 'failed', error, permanent };
  }

  /** If the journal fails the run stops, but the caller still learns what became of this send. */
  #record(...line: Parameters<Journal['record']>): void {
    try {
      this.#journal?.record(...line);
    } catch (error) {
      this.#stop.abort(error);
    }
  }

  #backOff(retry: number): Promise<void> | undefined {
    if (this.#stop.signal.aborted) return undefined;
    const delay = Math.min(this.#settings.retryDelay * 2 ** Math.min(retry, 30), MAX_RETRY_DELAY);
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        unwatch();
        resolve();
      };
      // With jitter, so that sends that failed together do not all come back together.
      const timer = setTimeout(wake, delay * (1 + Math.random() / 4));
      const unwatch = onAbort(this.#stop.signal, wake);
    });
  }
}
