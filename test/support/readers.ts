import { isAscii } from 'node:buffer';
import { simpleParser } from 'mailparser';
import PostalMime from 'postal-mime';
import { expect } from 'vitest';
import { MailMessage } from '../../lib/index.js';
import { sha } from './bytes.js';

export const ADDRESSES = { from: 'a@example.com', to: 'b@example.org' };

export const mail = (options = {}) => new MailMessage({ ...ADDRESSES, ...options });

export const render = (options) => mail(options).toBuffer();

export const mailparser = (raw) =>
  simpleParser(raw, { skipHtmlToText: true, skipTextToHtml: true, skipTextLinks: true, keepCidLinks: true });

export const postalMime = (raw) => PostalMime.parse(raw, { forceRfc822Attachments: true });

export const lf = (text) => (text || '').replace(/\r\n?/g, '\n');

/** The digest of each attachment, as mailparser decodes it. */
export async function digestsIn(raw) {
  return (await mailparser(raw)).attachments.map(({ content }) => sha(content));
}

/** The digest of what arrives when `part` is attached to a new message. */
export async function delivered(part) {
  return (await digestsIn(await render({ text: 'hi', attachments: [part] })))[0];
}

/** The unfolded values of a field in the top header. */
export function fieldsIn(raw, name) {
  const header = raw.toString().split('\r\n\r\n')[0];
  return header
    .split(/\r\n(?![\t ])/)
    .filter((field) => field.toLowerCase().startsWith(`${name.toLowerCase()}:`))
    .map((field) =>
      field
        .slice(name.length + 1)
        .replaceAll('\r\n', '')
        .trim(),
    );
}

/** The tree as mailparser's splitter sees it, such as "mixed[text/plain,image/png]". */
export async function treeOf(raw) {
  const { MailParser } = await import('mailparser');
  const parser = new MailParser();
  parser.on('data', (data) => data.type === 'attachment' && data.content.on('end', () => data.release()).resume());
  await new Promise((resolve, reject) => parser.on('end', resolve).on('error', reject).end(raw));
  const show = (node) =>
    node.contentType.startsWith('multipart/')
      ? `${node.contentType.slice('multipart/'.length)}[${node.children.map(show).join(',')}]`
      : node.contentType;
  return show(parser.tree);
}

export function expectWellFormed(raw, { eightBit = false, width = 78 } = {}) {
  const text = raw.toString('latin1');
  expect(text, 'a bare line end').not.toMatch(/\r(?!\n)|(?<!\r)\n/);
  expect(text.includes('\0'), 'a NUL').toBe(false);
  expect(text.endsWith('\r\n'), 'the final CRLF').toBe(true);
  expect(text.split('\r\n').filter((line) => line.length > width || /^[\t ]+$/.test(line))).toEqual([]);
  expect(isAscii(raw), '7-bit').toBe(!eightBit);
}
