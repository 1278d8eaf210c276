import { blame, invalidOption, MimeshareError } from '../base/error.js';
import { Encoded } from '../encoding/encoded.js';
import { encodeWhole, type Encoding } from '../encoding/encoder.js';
import { endsInLf } from '../encoding/line-ends.js';
import { type Survey, survey } from '../encoding/survey.js';
import { parameterField } from '../header/parameters.js';
import type { Leaf } from '../part/leaf.js';
import { isMessageType, OCTET_STREAM } from '../part/media-type.js';
import type { TransferEncoding } from '../part/options.js';
import { BLOCK_SIZE, type Snapshot } from '../source/origin.js';
import { BOUNDARY_MARK } from './boundary.js';
import type { Segment } from './segment.js';

/** A leaf with its content pinned and its encoding chosen. */
export interface WireLeaf {
  readonly fields: string;
  readonly transfer: TransferEncoding;
  readonly body: Segment;
  /** It is empty, or its last byte ends a line. */
  readonly endsLine: boolean;
  /** What of it could hold a boundary. */
  readonly suspects: readonly (Buffer | string)[];
}

/** Anything that 7bit would not carry safely: a control or 8-bit character, a trailing space, a line over 78. */
const NEEDS_ENCODING = /[^\t\r\n -~]|[\t ]$|^.{79}/m;

/** The short way for a message's own text, which is used once: no snapshot, no cache, no waiting. */
export function inlineLeaf(leaf: Leaf, isRoot: boolean): WireLeaf | undefined {
  const { text } = leaf;
  if (text === undefined || !leaf.isText || !leaf.isPrivate || leaf.transferEncoding || text.length > BLOCK_SIZE) {
    return undefined;
  }
  const bytes = Buffer.from(text);
  const transfer = transferFor(text, bytes.length, isRoot);
  const body = encodeWhole(encodingFor(transfer, true), bytes);
  const typeField = isCalendar(leaf) ? calendarField(leaf, bytes) : leaf.typeField;
  return describe(leaf, typeField, transfer, body, body.length === 0 || endsInLf(body));
}

export async function referencedLeaf(leaf: Leaf, isRoot: boolean, signal: AbortSignal | undefined): Promise<WireLeaf> {
  const snapshot = await leaf.source.snapshot(signal);
  const { label } = leaf.source;
  try {
    const isMessage = isMessageType(leaf.type);
    let { typeField } = leaf;
    let transfer = leaf.transferEncoding ?? (isMessage ? '7bit' : defaultTransfer(leaf, snapshot, isRoot));
    let found = transfer === '7bit' || transfer === '8bit' ? await survey(snapshot, signal) : undefined;
    if (found && isMessage && !leaf.transferEncoding) {
      transfer = found.eightBit ? '8bit' : '7bit';
      // Only message/rfc822 may be 8-bit (RFC 2046 section 5.2), and none may be encoded.
      if (!found.canTravel || (found.eightBit && leaf.type !== 'message/rfc822')) {
        typeField = parameterField('Content-Type', OCTET_STREAM, {}, leaf.filename);
        [transfer, found] = ['base64', undefined];
      }
    }
    const content = await Encoded.of(snapshot, encodingFor(transfer, leaf.isText), signal);
    const endsLine = content.size === 0 || content.endsLine;
    if (found) checkFit(found, transfer, leaf.isText || isMessage, isRoot && !endsLine);
    if (isCalendar(leaf) && snapshot.size > 0) typeField = calendarField(leaf, await snapshot.block(0));
    return describe(leaf, typeField, transfer, { content, label }, endsLine, found?.digest);
  } catch (error) {
    throw blame(label, error, signal);
  }
}

function describe(
  leaf: Leaf,
  typeField: string,
  transfer: TransferEncoding,
  body: Segment,
  endsLine: boolean,
  digest?: Buffer,
): WireLeaf {
  const fields = `${typeField}Content-Transfer-Encoding: ${transfer}\r\n${leaf.otherFields}`;
  const suspects: (Buffer | string)[] = digest ? [digest] : [];
  if (fields.includes(BOUNDARY_MARK)) suspects.push(fields);
  if (leaf.isText && leaf.text?.includes(BOUNDARY_MARK)) suspects.push(leaf.text);
  return { fields, transfer, body, endsLine, suspects };
}

function defaultTransfer(leaf: Leaf, snapshot: Snapshot, isRoot: boolean): TransferEncoding {
  if (!leaf.isText) return 'base64';
  return leaf.text === undefined ? 'quoted-printable' : transferFor(leaf.text, snapshot.size, isRoot);
}

function transferFor(text: string, byteLength: number, isRoot: boolean): TransferEncoding {
  // From about here on, escapes cost more than base64's third.
  if (byteLength > text.length * 1.15) return 'base64';
  // A message must end in CRLF. A soft break supplies one without adding a line to the text.
  const needsSoftBreak = isRoot && text !== '' && !/[\r\n]/.test(text.slice(-1));
  return byteLength !== text.length || needsSoftBreak || NEEDS_ENCODING.test(text) ? 'quoted-printable' : '7bit';
}

function encodingFor(transfer: TransferEncoding, isText: boolean): Encoding {
  if (transfer === '7bit' || transfer === '8bit') return 'lines';
  return isText ? `text-${transfer}` : transfer;
}

function checkFit(found: Survey, transfer: TransferEncoding, isLines: boolean, gainsLineEnd: boolean): void {
  let problem: string | undefined;
  if (!found.canTravel) problem = 'has a NUL or a line over 998 octets';
  else if (found.eightBit && transfer === '7bit') problem = 'is not ASCII';
  else if (!isLines && (found.hasBareLineEnds || gainsLineEnd)) problem = 'has lines that do not end in CRLF';
  if (problem) {
    throw invalidOption(
      'contentTransferEncoding',
      `the content ${problem}, so it cannot be ${transfer}. Remove the option.`,
    );
  }
}

function isCalendar(leaf: Leaf): boolean {
  return leaf.isText && leaf.type === 'text/calendar';
}

/** RFC 6047 section 2.4: the method parameter is the calendar's own METHOD. */
function calendarField(leaf: Leaf, start: Buffer): string {
  const method = /^METHOD:([\w-]+)/im.exec(start.toString('latin1', 0, 64 * 1024))?.[1]?.toUpperCase();
  const stated = leaf.parameters.method?.toUpperCase();
  if (method && stated && method !== stated) {
    throw new MimeshareError('ERR_INVALID_OPTION', `icalEvent: method is ${stated}, but the calendar says ${method}`);
  }
  return method
    ? parameterField('Content-Type', leaf.type, { ...leaf.parameters, method }, leaf.filename)
    : leaf.typeField;
}
