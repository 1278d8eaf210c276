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
    .flatMap((value) => structured(field, value).split(/[ \t]+|(?<=>),?[ \t]*(?=<)/))
    .filter((id) => id !== '')
    .map((id) => `<${bareId(field, id)}>`);
}
