import { messageOf, MimeshareError } from '../base/error.js';
import type { Failure } from '../nodemailer/attempt.js';

/** Tries in a row that fail for a reason that has nothing to do with the recipient. */
const MAX_SERVER_FAILURES = 5;

/** Tells a few bad addresses from a run in which everything is failing. */
export class Breaker {
  readonly #stopAfter: number;
  #recipients = 0;
  #serverFailures = 0;

  constructor(stopAfter: number) {
    this.#stopAfter = stopAfter;
  }

  succeeded(): void {
    this.#recipients = this.#serverFailures = 0;
  }

  /** Counts a failed try. Returns the error to stop with, but never while the recipient still has retries. */
  failed({ error, fault }: Omit<Failure, 'outlook'>, isFinal: boolean): MimeshareError | undefined {
    if (fault === 'recipient') this.#serverFailures = 0;
    else if (fault !== 'content') this.#serverFailures++;
    if (!isFinal) return undefined;

    let why: string | undefined;
    if (++this.#recipients >= this.#stopAfter) why = `${this.#recipients} recipients in a row failed`;
    if (this.#serverFailures >= MAX_SERVER_FAILURES) why = `${this.#serverFailures} tries in a row failed`;
    // More tries with a bad password can lock the account.
    if (fault === 'login') why = 'the login failed';
    if (!why) return undefined;
    return new MimeshareError('ERR_LIMIT', `The run stopped early because ${why}: ${messageOf(error)}`, {
      cause: error,
    });
  }
}
