import type { Encoding } from './encoder.js';

export const TRANSFER_ENCODINGS = ['base64', 'quoted-printable', '7bit', '8bit'] as const;

/** A value of Content-Transfer-Encoding. */
export type TransferEncoding = (typeof TRANSFER_ENCODINGS)[number];

/** Anything that 7bit would not carry safely: a control or 8-bit character, a trailing space, a line over 78. */
const NEEDS_ENCODING = /[^\t\r\n -~]|[\t ]$|^.{79}/m;

/** The plainest encoding that carries a body text, whose UTF-8 has `byteLength` bytes. */
export function transferFor(text: string, byteLength: number): TransferEncoding {
  // From about here on, escapes cost more than base64's third.
  if (byteLength > text.length * 1.15) return 'base64';
  return byteLength !== text.length || NEEDS_ENCODING.test(text) ? 'quoted-printable' : '7bit';
}

export function encodingFor(transfer: TransferEncoding, isText: boolean): Encoding {
  if (transfer === '7bit' || transfer === '8bit') return 'lines';
  return isText ? `text-${transfer}` : transfer;
}
