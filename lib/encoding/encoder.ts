import { counters } from '../base/settings.js';
import { encodeBase64, LINE_BYTES } from './base64.js';
import { afterLineEnd, endsInCr, toCrlf } from './line-ends.js';
import { encodeQuotedPrintable } from './quoted-printable.js';

/**
 * How a source's bytes become wire bytes. The `text-` forms and `lines` first make every line end CRLF.
 * Queued jobs store these names and rely on the exact output of each.
 */
export const ENCODINGS = ['base64', 'text-base64', 'quoted-printable', 'text-quoted-printable', 'lines'] as const;

export type Encoding = (typeof ENCODINGS)[number];

/** What one block leaves for the next. */
export interface Carry {
  /** It ended in CR, so an LF that follows belongs to the same line end. */
  readonly afterCr: boolean;
  /** Bytes short of a whole base64 line. */
  readonly rest: Buffer;
}

export const NO_CARRY: Carry = { afterCr: false, rest: Buffer.alloc(0) };

/** Encodes the next block of some content. The result depends on nothing but the arguments. */
export function encodeBlock(encoding: Encoding, block: Buffer, carry: Carry, last: boolean): [Buffer, Carry] {
  counters.bytesEncoded += block.length;
  if (encoding === 'base64') return [encodeBase64(block, last), carry];
  if (encoding === 'quoted-printable') return [encodeQuotedPrintable(block, false, last), carry];

  const text = afterLineEnd(block, carry.afterCr);
  const next: Carry = { afterCr: endsInCr(block), rest: NO_CARRY.rest };
  if (encoding === 'text-quoted-printable') return [encodeQuotedPrintable(text, true, last), next];
  if (encoding === 'lines') return [Buffer.from(toCrlf(text)), next];

  const bytes = Buffer.concat([carry.rest, toCrlf(text)]);
  // At least one byte is left over, so that the last block is never empty and the text never ends in CRLF.
  const cut = last ? bytes.length : Math.floor((bytes.length - 1) / LINE_BYTES) * LINE_BYTES;
  return [encodeBase64(bytes.subarray(0, cut), last), { ...next, rest: Buffer.from(bytes.subarray(cut)) }];
}

export function encodeWhole(encoding: Encoding, bytes: Buffer): Buffer {
  return encodeBlock(encoding, bytes, NO_CARRY, true)[0];
}

export function isBase64(encoding: Encoding): boolean {
  return encoding === 'base64' || encoding === 'text-base64';
}
