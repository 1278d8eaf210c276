import { invalidOption, quote } from '../base/error.js';
import { checkLimit, MAX_LINE } from '../base/limits.js';
import { checkKeys, isGiven, isRecord, listOf } from '../base/options.js';
import { formatField, freeText, invalidHeader, splitAtSpaces, structured } from './field.js';
import { textField } from './words.js';

/** A `prepared` value is written as it is, so it must be ASCII. */
export type HeaderValue = string | number | boolean | { prepared?: boolean | undefined; value: string };

export type CustomHeaders =
  | Readonly<Record<string, HeaderValue | readonly HeaderValue[] | undefined>>
  | readonly { key: string; value: HeaderValue | readonly HeaderValue[] }[];

export interface CustomField {
  readonly name: string;
  /** The whole field, with its CRLF. */
  readonly text: string;
}

/** The fields that we generate, and the option that sets each. */
const GENERATED = new Map([
  ...['from', 'sender', 'to', 'cc', 'bcc', 'subject', 'date', 'references'].map((name) => [name, name] as const),
  ['reply-to', 'replyTo'],
  ['message-id', 'messageId'],
  ['in-reply-to', 'inReplyTo'],
  ['content-type', 'contentType'],
  ['content-transfer-encoding', 'contentTransferEncoding'],
  ['content-disposition', 'contentDisposition'],
  ['content-id', 'cid'],
  ['content-location', 'contentLocation'],
  ['dkim-signature', 'dkim'],
  ['mime-version', ''],
]);

export function customFields(headers: unknown): CustomField[] {
  if (!isGiven(headers)) return [];
  return entriesOf(headers).flatMap(([name, values]) => {
    if (typeof name !== 'string' || !/^[!-9;-~]{1,200}$/.test(name)) {
      throw invalidHeader('headers', `${quote(String(name))} is not a header name`);
    }
    const option = GENERATED.get(name.toLowerCase());
    if (option !== undefined && isGiven(values)) {
      throw invalidHeader('headers', `${name} is generated. ${option ? `Use the "${option}" option.` : 'Remove it.'}`);
    }
    return listOf(values).map((value) => ({ name, text: customField(name, value) }));
  });
}

function entriesOf(headers: unknown): (readonly [unknown, unknown])[] {
  if (Array.isArray(headers)) {
    return headers.map((entry: Record<string, unknown>) => {
      checkKeys('headers', entry, ['key', 'value']);
      return [entry.key, entry.value];
    });
  }
  // A Map or a fetch Headers would look empty.
  if (!isRecord(headers) || Symbol.iterator in headers) {
    throw invalidOption('headers', 'expected a plain object, or a list of { key, value }');
  }
  return Object.entries(headers);
}

function customField(name: string, given: unknown): string {
  const field = `headers: ${name}`;
  if (isRecord(given)) checkKeys(field, given, ['prepared', 'foldLines', 'value']);
  const inner = isRecord(given) ? given.value : given;
  const value = typeof inner === 'number' || typeof inner === 'boolean' ? String(inner) : inner;

  // A list header holds URLs, which must not be encoded.
  if ((isRecord(given) && given.prepared) || /^list-/i.test(name)) {
    if (typeof value === 'string') checkLimit('headerLength', value.length, field);
    const text = structured(field, typeof value === 'string' ? value.replace(/\r\n(?=[ \t])/g, '') : value);
    if (/[^\t -~]/.test(text)) throw invalidHeader(field, `${quote(text)} is written as it is, so it must be ASCII`);
    return formatField(name, splitAtSpaces(text), field);
  }
  // Programs read these, and few decode words, so a long token is left whole for as long as a line can hold it.
  return textField(name, freeText(field, value).trim(), MAX_LINE);
}
