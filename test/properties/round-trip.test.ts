import fc from 'fast-check';
import { expect, test } from 'vitest';
import { configure, MimePart, Multipart } from '../../lib/index.js';
import { BLOCK_SIZE } from '../../lib/source/origin.js';
import { collect, noise, sha, streamOf } from '../support/bytes.js';
import { expectWellFormed, lf, mail, mailparser, postalMime, treeOf } from '../support/readers.js';

const SYNTAX = [
  ...' \t"\\()<>,;:@=?_.%*\'-'.split(''),
  '\r\n',
  '\n',
  '\r',
  '=?utf-8?B?YQ==?=',
  '--',
  '=_',
  'From ',
  'é',
  '😀',
];

const textOf = (maxLength) =>
  fc.oneof(
    fc.string({ unit: 'binary', maxLength, size: 'max' }),
    fc.string({ unit: 'grapheme', maxLength, size: 'max' }),
    fc.string({ maxLength: maxLength * 4, size: 'max' }),
    fc
      .array(
        fc.oneof(
          fc.constantFrom(...SYNTAX),
          fc.nat(120).map((count) => 'x'.repeat(count)),
        ),
        { maxLength: 20, size: 'max' },
      )
      .map((pieces) => pieces.join('')),
  );

const oneLine = (text) => text.replace(/\r\n?|\n/g, ' ');

/** Renders, checks what must hold of any message, and gives both readers' views. */
async function readBack(options) {
  const message = mail(options);
  const [size, raw] = [await message.size(), await message.toBuffer()];
  expect(size).toBe(raw.length);
  expectWellFormed(raw);
  return { raw, first: await mailparser(raw), second: await postalMime(raw) };
}

test('any subject reads back', () =>
  fc.assert(
    fc.asyncProperty(textOf(100), async (subject) => {
      const { first, second } = await readBack({ subject });
      expect([first.subject ?? '', second.subject ?? '']).toEqual([oneLine(subject), oneLine(subject)]);
    }),
  ));

test('any display name reads back, beside its own address and no other', () =>
  fc.assert(
    fc.asyncProperty(textOf(60), async (name) => {
      const { first, second } = await readBack({ to: [{ name, address: 'b@example.org' }, 'c@example.org'] });
      const expected = [
        { name: oneLine(name).trim(), address: 'b@example.org' },
        { name: '', address: 'c@example.org' },
      ];
      expect([first.to.value, second.to]).toEqual([expected, expected]);
    }),
  ));

test('any file name reads back', () =>
  fc.assert(
    fc.asyncProperty(textOf(100), async (filename) => {
      const { first, second } = await readBack({ text: 'hi', attachments: [{ filename, content: noise(3) }] });
      const expected = oneLine(filename).trim();
      expect(first.attachments[0].filename ?? '').toBe(expected);
      // postal-mime decodes words again inside a decoded parameter. RFC 2047 section 5 allows none there.
      fc.pre(!/=\?.*\?=/su.test(expected));
      expect(second.attachments[0].filename ?? '').toBe(expected);
    }),
  ));

test('any body reads back, alone or beside a file', () =>
  fc.assert(
    fc.asyncProperty(textOf(500), fc.boolean(), async (text, isAlone) => {
      const { first, second } = await readBack({ text, attachments: isAlone ? [] : [{ content: noise(3) }] });
      expect([lf(first.text), lf(second.text)]).toEqual([lf(text), lf(text)]);
    }),
  ));

const leaf = fc.record({
  content: fc.oneof(
    fc.uint8Array({ maxLength: 400, size: 'max' }),
    textOf(100).map((text) => Buffer.from(text)),
  ),
  contentType: fc.constantFrom('application/octet-stream', 'image/png', 'text/csv'),
  contentTransferEncoding: fc.constantFrom(undefined, 'base64', 'quoted-printable'),
  filename: fc.constant('a'),
});

const { tree } = fc.letrec((tie) => ({
  tree: fc.record({
    subtype: fc.constantFrom('mixed', 'alternative', 'related', 'parallel'),
    parts: fc.array(fc.oneof({ maxDepth: 4 }, leaf, tie('tree')), { minLength: 1, maxLength: 3 }),
  }),
}));

const build = (node) => (node.parts ? new Multipart({ ...node, parts: node.parts.map(build) }) : new MimePart(node));
const shape = (node) => (node.parts ? `${node.subtype}[${node.parts.map(shape).join(',')}]` : node.contentType);
const contents = (node) => (node.parts ? node.parts.flatMap(contents) : [node.content]);
const hex = (bytes) => Buffer.from(bytes).toString('hex');

test('any tree of any bytes reads back', () =>
  fc.assert(
    fc.asyncProperty(tree, async (root) => {
      const { raw, first, second } = await readBack({ body: build(root) });
      expect(await treeOf(raw)).toBe(shape(root));
      for (const { attachments } of [first, second]) {
        expect(attachments.map(({ content }) => hex(content))).toEqual(contents(root).map(hex));
      }
    }),
  ));

test('output does not depend on how a source is chunked, or on any budget', () =>
  fc.assert(
    fc.asyncProperty(
      fc.record({
        // Awkward text that lies across the end of the first block.
        seam: textOf(30),
        before: fc.nat(60),
        chunk: fc.oneof(fc.integer({ min: 500, max: 300_000 }), fc.constantFrom(BLOCK_SIZE - 1, BLOCK_SIZE)),
        cacheBytes: fc.constantFrom(0, 400_000, 1e8),
        spoolMemoryBytes: fc.constantFrom(0, BLOCK_SIZE, 1e8),
        contentTransferEncoding: fc.constantFrom('base64', 'quoted-printable'),
      }),
      async ({ seam, before, chunk, contentTransferEncoding, ...budgets }) => {
        const bytes = Buffer.concat([Buffer.alloc(BLOCK_SIZE - before, 'a line \n'), Buffer.from(`${seam}.`)]);
        const make = (source) =>
          mail({
            date: new Date(0),
            messageId: 'x@example.com',
            text: { content: source(), contentTransferEncoding },
            attachments: [{ content: source(), contentTransferEncoding }],
          });
        configure({ cacheBytes: 1e8 });
        const expected = await make(() => bytes).toBuffer();
        configure(budgets);
        await using message = make(() => streamOf(bytes, chunk));
        expect(await message.size()).toBe(expected.length);
        expect([sha(await collect(message.chunks())), sha(await message.toBuffer())]).toEqual([
          sha(expected),
          sha(expected),
        ]);
      },
    ),
  ));
