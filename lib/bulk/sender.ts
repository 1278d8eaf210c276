import pThrottle from 'p-throttle';
import { ignore, onAbort } from '../base/abort.js';
import { messageOf } from '../base/error.js';
import {
  attempt,
  describeRefusals,
  type Failure,
  isTemporary,
  type Refusal,
  type Success,
} from '../nodemailer/attempt.js';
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

    const earlier = this.#journal?.owed.get(key);
    let to = parcel.envelope.to.filter((address) => earlier?.includes(address) ?? true);
    if (earlier && to.length === 0) return { status: 'skipped', reason: 'journal' };

    let outcome: Outcome | undefined;
    let refused: readonly Refusal[] = [];
    for (let retry = 0; ; retry++) {
      if (!signal.aborted) await this.#turn?.().catch(ignore);
      if (signal.aborted) return outcome;
      await this.#journal?.begin(key);
      const result = await attempt(this.#settings.mailer, { ...parcel, envelope: { ...parcel.envelope, to } });
      const mayRetry = retry < this.#settings.retries;
      let isFinal: boolean;
      if ('info' in result) {
        const tried = to;
        refused = [...refused.filter(({ address }) => !tried.includes(address)), ...result.rejected];
        // Only to those whom the server put off, so that nobody gets it twice.
        to = refused.filter(isTemporary).map(({ address }) => address);
        isFinal = to.length === 0 || !mayRetry;
        outcome = this.#taken(key, parcel.messageId, { ...result, rejected: refused }, isFinal);
      } else {
        isFinal = result.outlook !== 'temporary' || !mayRetry;
        const failed = this.#failed(key, result, isFinal);
        // Once the addressee has it, a copy that fails does not undo that.
        if (outcome?.status !== 'sent') outcome = failed;
      }
      if (isFinal) return outcome;
      await this.#backOff(retry);
    }
  }

  /** The message could not be made or read. Nothing was sent, so a later run tries again. */
  unbuildable(key: string, error: unknown): Outcome {
    return this.#failed(key, { error, fault: 'content', outlook: 'permanent' }, true);
  }

  /** The server took the message, for some of its recipients at least. */
  #taken(key: string, messageId: string, { info, response, rejected }: Success, isFinal: boolean): Outcome {
    const refusals = rejected.length > 0 ? { rejected } : {};
    // A copy that reaches only the archive in bcc has not been sent.
    const own = rejected.find(({ address }) => address.toLowerCase() === key);
    const owed = rejected.filter((each) => each === own || isTemporary(each)).map(({ address }) => address);
    const state = rejected.some(isTemporary) ? 'deferred' : own ? 'failed' : 'sent';
    this.#record(key, state, { messageId, response, ...refusals, ...(owed.length > 0 && { owed }) });
    if (!own) {
      this.#breaker.succeeded();
      return { status: 'sent', info, ...refusals };
    }
    const error = new Error(describeRefusals(rejected));
    this.#count({ error, fault: 'recipient' }, isFinal);
    return { status: 'failed', error, permanent: !isTemporary(own), info, rejected };
  }

  #failed(key: string, failure: Failure, isFinal: boolean): Outcome {
    const { error, fault, outlook } = failure;
    // A bad login or sender is permanent too, but says nothing about this recipient.
    const permanent = outlook === 'permanent' && fault === 'recipient';
    const state = outlook === 'unknown' ? 'unknown' : permanent ? 'failed' : 'deferred';
    // A server may repeat the password that it refuses.
    if (key) this.#record(key, state, { error: fault === 'login' ? 'the login failed' : messageOf(error) });
    this.#count(failure, isFinal);
    return outlook === 'unknown' ? { status: 'unknown', error } : { status: 'failed', error, permanent };
  }

  #count(...failure: Parameters<Breaker['failed']>): void {
    const reason = this.#breaker.failed(...failure);
    if (reason) this.#stop.abort(reason);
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
