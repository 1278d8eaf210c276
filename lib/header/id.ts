import { quote } from '../base/error.js';
import { invalidHeader, structured } from './field.js';

/** A Message-ID or Content-ID without its angle brackets. It can be neither encoded nor folded. */
export function bareId(field: string, value: unknown): string {
  const text = structured(field, value);
  const id = text.startsWith('<') && text.endsWith('>') ? text.slice(1, -1) : text;
  if (!/^[!-;=?-~]+$/.test(id)) {
    throw invalidHeader(field, `${quote(text)} is not an id: use ASCII, with no spaces or angle brackets inside`);
  }
  return id;
}

/** Ids from strings that each hold any number of them, as a parsed References header does. */
export function idList(field: string, values: readonly unknown[]): string[] {
  return values
    .flatMap((value) => idsIn(structured(field, value)))
    .filter((id) => id !== '')
    .map((id) => `<${bareId(field, id)}>`);
}

function idsIn(text: string): string[] {
  const words = text.replace(/(<[^<>]*>)|\((?:[^()\\]|\\.)*\)/g, ' $1 ').split(/[ \t]+/);
  // RFC 5322 sections 3.6.4 and 4.5.4 allow comments and phrases between ids in brackets.
  return text.includes('<') ? words.filter((word) => /[<>@]/.test(word)) : words;
}
