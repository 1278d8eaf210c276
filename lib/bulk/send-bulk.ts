import { abortable, ignore, onAbort } from '../base/abort.js';
import { invalidOption } from '../base/error.js';
import { isRecord } from '../base/options.js';
import { pace } from '../base/pace.js';
import { type MailMessage, parcelOf } from '../message/mail-message.js';
import { Journal } from './journal.js';
import { KeyTable } from './key-table.js';
import { type BulkCounts, type BulkOptions, type Plan, readPlan } from './options.js';
import { type Outcome, Sender } from './sender.js';

/** What a recipient weighs towards giving the event loop a turn: a long run of skips awaits no I/O. */
const RECIPIENT_COST = 8192;

/**
 * Sends one message to each recipient. If it is aborted or stops early, it lets the sends under way finish and
 * then rejects; `onResult` has been told of every one.
 */
export async function sendBulk<Recipient, Info = unknown>(options: BulkOptions<Recipient, Info>): Promise<BulkCounts> {
  const plan = readPlan(options as BulkOptions<Recipient>);
  plan.signal?.throwIfAborted();
  const states = new KeyTable();
  const stop = new AbortController();
  const unwatch = onAbort(plan.signal, () => stop.abort(plan.signal?.reason));
  let journal: Journal | undefined;
  try {
    if (plan.journal) journal = await Journal.open(plan.journal, (key, state) => states.swap(key, state));
    return await new Run(plan, states, new Sender(plan, journal, stop), stop).toTheEnd();
  } finally {
    unwatch();
    await journal?.close();
  }
}

class Run<Recipient> {
  readonly #plan: Plan<Recipient>;
  readonly #states: KeyTable;
  readonly #sender: Sender;
  readonly #stop: AbortController;
  readonly #counts: BulkCounts = { sent: 0, failed: 0, skipped: 0, unknown: 0 };

  constructor(plan: Plan<Recipient>, states: KeyTable, sender: Sender, stop: AbortController) {
    this.#plan = plan;
    this.#states = states;
    this.#sender = sender;
    this.#stop = stop;
  }

  async toTheEnd(): Promise<BulkCounts> {
    const { signal } = this.#stop;
    const { recipients, concurrency } = this.#plan;
    const iterator = (async function* () {
      yield* recipients;
    })();
    let underWay = 0;
    let wake = ignore;
    const oneFinished = (): Promise<void> => new Promise((resolve) => (wake = resolve));
    let listFailure: { error: unknown } | undefined;

    try {
      while (!signal.aborted) {
        const next = await abortable(iterator.next(), signal);
        if (next.done) break;
        underWay++;
        void this.#serve(next.value)
          .catch((error: unknown) => this.#stop.abort(error))
          .finally(() => {
            underWay--;
            wake();
          });
        await pace(RECIPIENT_COST);
        if (underWay >= concurrency) await oneFinished();
      }
    } catch (error) {
      listFailure = { error };
    }
    // Not awaited: the list may be stuck in a read, which is what an abort is for.
    iterator.return().catch(ignore);
    while (underWay > 0) await oneFinished();
    signal.throwIfAborted();
    if (listFailure) throw listFailure.error;
    return this.#counts;
  }

  async #serve(recipient: Recipient): Promise<void> {
    let key = '';
    let message: MailMessage | undefined;
    const build = async (): Promise<MailMessage> => {
      const made = await this.#plan.message(recipient);
      parcelOf('message', made);
      return made;
    };
    let outcome: Outcome | undefined;
    try {
      key = this.#keyOf(recipient) ?? (message = await build()).envelope.to.join(',').toLowerCase();
      outcome = this.#settledBefore(key);
      if (!outcome) message ??= await build();
    } catch (error) {
      outcome = this.#sender.unbuildable(key, error);
    }
    try {
      outcome ??= await this.#sender.send(key, message!.parcel);
    } finally {
      await message?.dispose();
    }
    if (!outcome) return;
    this.#counts[outcome.status]++;
    await this.#plan.onResult?.({ recipient, key, ...outcome });
  }

  /** Undefined if only the message can tell the address. */
  #keyOf(recipient: Recipient): string | undefined {
    if (this.#plan.key) {
      const key: unknown = this.#plan.key(recipient);
      if ((typeof key === 'string' && key !== '') || Number.isFinite(key)) return String(key);
      throw invalidOption('key', 'the function must return a string or a number');
    }
    const address = isRecord(recipient) ? (recipient.email ?? recipient.address) : recipient;
    return typeof address === 'string' && /^\s*[^\s<>@]+@[^\s<>@]+\s*$/.test(address)
      ? address.trim().toLowerCase()
      : undefined;
  }

  #settledBefore(key: string): Outcome | undefined {
    const state = key ? this.#states.swap(key, 'seen') : undefined;
    if (state === 'seen') return { status: 'skipped', reason: 'duplicate' };
    if (state === 'sent') return { status: 'skipped', reason: 'journal' };
    if (state === 'failed' && !this.#plan.resendFailed) return { status: 'failed', reason: 'journal', permanent: true };
    const isUnknown = state === 'sending' || state === 'unknown';
    return isUnknown && !this.#plan.resendUnknown ? { status: 'unknown', reason: 'journal' } : undefined;
  }
}
