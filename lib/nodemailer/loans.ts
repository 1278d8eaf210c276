import { ignore } from '../base/abort.js';
import { quote } from '../base/error.js';
import { isOptions } from '../part/builder.js';
import { sourceBehind, standIn } from '../part/stand-in.js';
import { isFileHandle } from '../source/handle.js';
import { originOf, Source } from '../source/source.js';
import { Spool } from '../source/spool.js';
import { isOneShot } from '../source/stream.js';
import type { Data } from './internals.js';

export const ENTRY_LISTS = ['attachments', 'alternatives'] as const;

/**
 * The streams that one sendMail call has borrowed. nodemailer and other plugins get a stand-in for each, which they
 * may read or destroy as they like.
 */
export class Loans {
  /** The first entry that could not be borrowed. */
  failure: { error: unknown } | undefined;
  readonly #loans: { source: Source; stream: { destroy(): unknown }; handedOver: boolean }[] = [];

  /** A list of entries with stand-ins in place of their streams. The caller's list and entries do not change. */
  swap(field: string, list: unknown): unknown {
    if (!Array.isArray(list)) return this.#swapEntry(field, list);
    return list.map((entry, index) => this.#swapEntry(`${field}[${index}]`, entry));
  }

  /** A stand-in for `content`, or `content` itself if nodemailer can be left to it. */
  #lend(label: string, content: unknown, handedOver: boolean): unknown {
    const behind = sourceBehind(content);
    if (!behind && !needsLoan(content)) return content;
    try {
      const parting = { forget: handedOver, close: handedOver };
      const source = Source.over(behind?.label ?? label, () => originOf(behind ?? content), parting);
      const stream = standIn(source);
      this.#loans.push({ source, stream, handedOver });
      return stream;
    } catch (error) {
      this.failure ??= { error };
      return content;
    }
  }

  /**
   * Code written for nodemailer counts on a failed send to close its one-off file stream. We may not, since the stream
   * could be shared, so we spool it to its end, where it closes itself.
   */
  settle(succeeded: boolean): void {
    for (const { source, stream, handedOver } of this.#loans.splice(0)) {
      if (!succeeded && !handedOver && source.origin instanceof Spool && !source.origin.isOurs) {
        source.size().catch(ignore);
      }
      if (!succeeded) stream.destroy();
      void source.dispose();
    }
  }

  #swapEntry(field: string, entry: unknown): unknown {
    if (!isOptions(entry)) return entry;
    const { leaveOpen, content, ...rest } = entry as Data;
    // nodemailer prefers each of these to `content`.
    if (rest.raw || rest.path || rest.href) return entry;
    const label = typeof rest.filename === 'string' ? `${field} ${quote(rest.filename)}` : field;
    const lent = this.#lend(label, content, leaveOpen === false);
    return lent === content ? entry : { ...rest, content: lent };
  }
}

function needsLoan(content: unknown): boolean {
  return isOneShot(content) || content instanceof Source || content instanceof Blob || isFileHandle(content);
}
