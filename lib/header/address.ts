import { isIPv4, isIPv6 } from 'node:net';
import { domainToASCII } from 'node:url';
import addressparser from 'nodemailer/lib/addressparser';
import { MimeshareError, quote } from '../base/error.js';
import { checkLimit } from '../base/limits.js';
import { checkKeys, isGiven, isRecord } from '../base/options.js';
import { commaList, follow, formatField, freeText } from './field.js';
import { phrase } from './words.js';

export type Address =
  | string
  | { name?: string | undefined; address: string }
  | { name: string; group: readonly Address[] };

export type AddressList = Address | readonly Address[];

export interface Mailbox {
  readonly name: string;
  readonly address: string;
}

export type Addressee = Mailbox | { readonly name: string; readonly group: readonly Mailbox[] };

/** RFC 5321 section 4.5.3.1.3, less the angle brackets. */
const MAX_ADDRESS = 254;

/** RFC 5322 atext, and what RFC 6532 adds, but for spaces and invisible characters: those are always a slip. */
const ATOM = String.raw`(?:[\w!#$%&'*+/=?^\x60{|}~-]|[^\p{ASCII}\p{C}\p{Z}])+`;
const DOT_ATOM = new RegExp(String.raw`^${ATOM}(?:\.${ATOM})*$`, 'u');
/** Without angle brackets, which SMTP clients refuse even when quoted. */
const QUOTED = /^"(?:[^"\\<>\p{C}]|\\[ -;=?-~])+"$/u;
const LABEL = /^\w(?:[\w-]{0,61}\w)?$/;
/** The two forms that nearly every address takes, and that need no parser. */
const SIMPLE = /^(?:([\w.+-]+@[\w.-]+)|([\w.'-]+(?: [\w.'-]+){0,9}) <([\w.+-]+@[\w.-]+)>)$/;

export function invalidAddress(field: string, problem: string): MimeshareError {
  return new MimeshareError('ERR_INVALID_ADDRESS', `${field}: ${problem}`);
}

export function parseAddresses(field: string, value: unknown): Addressee[] {
  if (!isGiven(value)) return [];
  if (typeof value === 'string') return parseString(field, value);
  const entries: unknown[] = Array.isArray(value) ? value.flat(4) : [value];
  checkLimit('recipients', entries.length, field);
  return entries.flatMap((entry, index) =>
    typeof entry === 'string'
      ? parseString(field, entry)
      : parseObject(isRecord(entry) || entry === value ? field : `${field}[${index}]`, entry),
  );
}

export function mailboxesOf(list: readonly Addressee[]): Mailbox[] {
  const mailboxes: Mailbox[] = [];
  for (const entry of list) for (const mailbox of 'group' in entry ? entry.group : [entry]) mailboxes.push(mailbox);
  return mailboxes;
}

export function addressField(name: string, list: readonly Addressee[]): string {
  return list.length > 0 ? formatField(name, commaList(list.map(tokensOf))) : '';
}

/** The domain in lower-case A-labels, or undefined if it is not a host name. */
export function asciiDomain(domain: string): string | undefined {
  // domainToASCII parses a URL's host: it would stop at a slash, and undo percent escapes.
  if (domain.length > MAX_ADDRESS || /[^\w.\P{ASCII}-]/u.test(domain)) return undefined;
  const ascii = /^[\w.-]*$/.test(domain) ? domain.toLowerCase() : domainToASCII(domain);
  return ascii.split('.').every((label) => LABEL.test(label)) ? ascii : undefined;
}

function tokensOf(entry: Addressee): string[] {
  if (!('group' in entry)) return entry.name ? [...phrase(entry.name), `<${entry.address}>`] : [entry.address];
  const name = phrase(entry.name);
  // RFC 2047 section 5: an encoded word is set off from a special by white space.
  const label = name.at(-1)?.endsWith('?=') ? [...name, ':'] : follow(name, ':');
  return follow([...label, ...commaList(entry.group.map(tokensOf))], ';');
}

function parseObject(field: string, entry: unknown, inGroup = false): Addressee {
  if (!isRecord(entry)) throw invalidAddress(field, 'expected an address, { name, address } or a list of them');
  const name = freeText(`${field}: name`, entry.name ?? '').trim();
  if (!Array.isArray(entry.group)) {
    if (typeof entry.address !== 'string') {
      checkKeys(field, entry, ['name', 'address', 'group']);
      throw invalidAddress(field, 'the address is missing');
    }
    return { name, address: normalize(field, entry.address) };
  }
  if (!name || inGroup) throw invalidAddress(field, 'a group needs a name, and cannot be inside another');
  checkLimit('recipients', entry.group.length, field);
  const members = entry.group
    .flat()
    .flatMap((member: unknown) =>
      typeof member === 'string' ? parseString(field, member) : parseObject(field, member, true),
    );
  return { name, group: mailboxesOf(members) };
}

function parseString(field: string, text: string): Addressee[] {
  checkLimit('headerLength', text.length, field);
  const simple = SIMPLE.exec(text);
  if (simple) return [{ name: simple[2] ?? '', address: normalize(field, simple[1] ?? simple[3]!) }];
  refuseControls(field, text);
  const parsed = addressparser(text);
  const entries = parsed.map((entry) => {
    if (entry.address === '') throw invalidAddress(field, `${quote(entry.name || text)} is not an email address`);
    return parseObject(field, entry);
  });
  if (countAddresses(text) !== mailboxesOf(entries).length) {
    const advice = 'Write "Name <a@example.com>" with commas between addresses, or give { name, address }.';
    throw invalidAddress(field, `${quote(text)} is not a clear list of addresses. ${advice}`);
  }
  return entries;
}

/**
 * How many addresses the text plainly holds, or NaN if that is unclear. The parser makes the best of anything: it
 * reads "ann lee@example.com" as a mail to lee@example.com, which is somebody else.
 */
function countAddresses(text: string): number {
  const skeleton = text.replace(/"(?:[^"\\]|\\.)*"|\((?:[^()\\]|\\.)*\)|\[[^[\]]*\]/g, (found) =>
    found.startsWith('(') ? ' ' : 'x',
  );
  let count = 0;
  for (const piece of skeleton.split(/[,;]/)) {
    const item = piece.replace(/^[^<@:]*:/, '').trim();
    if (!/[@<>]/.test(item)) continue;
    if (!/^[^\s<>"]+$|^[^<>"]*<\s*[^\s<>"]+\s*>$/.test(item)) return NaN;
    count++;
  }
  return count;
}

function refuseControls(field: string, text: string): void {
  if (/[^\P{Cc}\t]/u.test(text)) {
    throw invalidAddress(field, `${quote(text)} contains a line break or another control character`);
  }
}

function normalize(field: string, given: string): string {
  refuseControls(field, given);
  const address = given.trim();
  const at = address.lastIndexOf('@');
  const local = address.slice(0, at);
  const domain = at > 0 && at < MAX_ADDRESS ? domainOf(address.slice(at + 1)) : undefined;
  if (!domain || !(DOT_ATOM.test(local) || QUOTED.test(local))) {
    throw invalidAddress(field, `${quote(given)} is not an email address`);
  }
  if (Buffer.byteLength(local) + 1 + domain.length > MAX_ADDRESS) {
    throw invalidAddress(field, `${quote(given)} is longer than the ${MAX_ADDRESS} octets that SMTP allows`);
  }
  return `${local}@${domain}`;
}

function domainOf(domain: string): string | undefined {
  if (!domain.startsWith('[') || !domain.endsWith(']')) return asciiDomain(domain);
  const literal = domain.slice(1, -1);
  return isIPv4(literal) || (/^IPv6:/i.test(literal) && isIPv6(literal.slice(5))) ? domain : undefined;
}
