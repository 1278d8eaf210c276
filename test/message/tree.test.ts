import { describe, expect, test } from 'vitest';
import { AlternateView, Attachment, configure, LinkedResource, MimePart, Multipart } from '../../lib/index.js';
import { failureOf, noise, sha, streamOf, tempFile, tempFolder } from '../support/bytes.js';
import {
  delivered,
  digestsIn,
  expectWellFormed,
  fieldsIn,
  lf,
  mail,
  mailparser,
  postalMime,
  render,
  treeOf,
} from '../support/readers.js';

const png = { filename: 'logo.png', cid: 'logo', content: noise(100) };
const pdf = { filename: 'terms.pdf', content: noise(100, 1) };
const invite = 'BEGIN:VCALENDAR\nVERSION:2.0\nMETHOD:CANCEL\nEND:VCALENDAR\n';

test.each([
  [{}, 'text/plain'],
  [{ text: '', html: '<p>' }, 'text/html'],
  [{ attachments: [pdf] }, 'application/pdf'],
  [{ html: '<p>', linkedResources: [png] }, 'related[text/html,image/png]'],
  [{ text: 'a', attachments: [png] }, 'mixed[text/plain,image/png]'],
  [{ text: 'a', amp: '<a>', html: '<p>' }, 'alternative[text/plain,text/x-amp-html,text/html]'],
  [
    { text: 'a', html: '<p>', icalEvent: invite, attachments: [pdf, png] },
    'mixed[alternative[text/plain,related[text/html,image/png],text/calendar],application/pdf]',
  ],
  [
    {
      text: 'a',
      alternatives: [new AlternateView({ content: '<p>', linkedResources: [png] })],
      linkedResources: [{ ...png, cid: 'b' }],
    },
    'alternative[text/plain,related[text/html,image/png,image/png]]',
  ],
  [
    { body: new Multipart({ subtype: 'parallel', parts: [{ content: 'a' }, new MimePart(png)] }), attachments: [pdf] },
    'mixed[parallel[text/plain,image/png],application/pdf]',
  ],
])('the smallest tree %#', async (options, tree) => {
  const raw = await render(options);
  expectWellFormed(raw);
  expect(await treeOf(raw)).toBe(tree);
});

test.each([
  'hello',
  'a\nb\rc\r\n.\n..d\n',
  `<p>${'y'.repeat(3000)}</p>\n`,
  `${'é= '.repeat(100)}\nend \n`,
  'ご案内\n'.repeat(50),
])('body text %# reads back, however it is given', async (text) => {
  for (const given of [
    text,
    Buffer.from(text),
    streamOf(Buffer.from(text), 3),
    { path: tempFile(text) },
    new AlternateView({ content: text }),
  ]) {
    const raw = await render({ text: given });
    expectWellFormed(raw);
    expect([(await mailparser(raw)).text, (await postalMime(raw)).text].map(lf)).toEqual([lf(text), lf(text)]);
  }
});

test('a linked resource is inline, and its URL is escaped', async () => {
  const [named, unnamed] = [
    new LinkedResource({ ...png, cid: '<a%b/c@example.com>' }),
    new LinkedResource({ content: noise(5) }),
  ];
  expect([named.url, unnamed.url]).toEqual(['cid:a%25b%2Fc@example.com', `cid:${unnamed.cid}`]);
  const raw = await render({ html: '<p>', linkedResources: [named, named], attachments: [unnamed] });
  expect(fieldsIn(raw, 'Content-Type')[0]).toContain('type="text/html"');
  expect((await mailparser(raw)).attachments.map((each) => [each.cid, each.contentDisposition])).toEqual([
    [named.cid, 'inline'],
    [unnamed.cid, 'inline'],
  ]);
});

test('the calendar method comes from the invite', async () => {
  for (const icalEvent of [invite, streamOf(Buffer.from(invite)), { method: 'cancel', content: invite }]) {
    expect(fieldsIn(await render({ icalEvent }), 'Content-Type')).toEqual([
      'text/calendar; charset=utf-8; method=CANCEL',
    ]);
  }
  expect((await failureOf(render({ icalEvent: { method: 'REQUEST', content: invite } }))).message).toContain(
    'says CANCEL',
  );
});

describe('attachments', () => {
  test.each([
    [() => ({ path: tempFile('', 'Report.PDF') }), 'Report.PDF', 'application/pdf'],
    [() => ({ content: new File([], 'a.bin', { type: 'image/gif' }) }), 'a.bin', 'image/gif'],
    [() => ({ content: noise(1), filename: 'pdf' }), 'pdf', 'application/octet-stream'],
    [() => ({ content: noise(1), filename: 'page.mht' }), 'page.mht', 'application/octet-stream'],
    [() => ({ content: noise(1), filename: 'rows.csv' }), 'rows.csv', 'text/csv'],
    [() => ({ content: 'é', filename: 'rows.csv' }), 'rows.csv', 'text/csv; charset=utf-8'],
    [() => ({ path: tempFile('', 'a.png'), filename: false }), undefined, 'image/png'],
  ])('name and type %#', (options, filename, contentType) => {
    const part = new Attachment(options());
    expect([part.filename, part.contentType]).toEqual([filename, contentType]);
    expect(() => (part.contentType = 'x/y')).toThrow(TypeError);
  });

  test.each([undefined, 'quoted-printable'])('arrive byte for byte as %s', async (contentTransferEncoding) => {
    for (const content of [Buffer.from('1\n2\r\n3\r \t'), Buffer.alloc(0), noise(300_000)]) {
      expect(await delivered({ filename: 'rows.csv', content, contentTransferEncoding })).toBe(sha(content));
    }
  });

  test('a string is never taken for a path', async () => {
    expect(await delivered({ filename: 'a', content: 'package.json' })).toBe(sha('package.json'));
  });
});

describe('an attached message', () => {
  const attach = (content) =>
    render({ text: 'hi', attachments: [{ filename: 'fwd.eml', content: Buffer.from(content) }] });

  test('goes unencoded, with CRLF line ends', async () => {
    const raw = await attach('Subject: inner\n\nhello\n');
    expectWellFormed(raw);
    expect(await digestsIn(raw)).toEqual([sha('Subject: inner\r\n\r\nhello\r\n')]);
    expect(String(raw)).toContain('Content-Type: message/rfc822; name="fwd.eml"\r\nContent-Transfer-Encoding: 7bit');
  });

  test('makes its multipart 8bit if it is', async () => {
    expect(fieldsIn(await attach('Subject: x\r\n\r\né\r\n'), 'Content-Transfer-Encoding')).toEqual(['8bit']);
  });

  test.each([`Subject: x\n\n${'y'.repeat(999)}\n`, 'Subject: x\n\n\0'])(
    'that cannot travel goes unchanged as a file %#',
    async (content) => {
      const raw = await attach(content);
      expect([await treeOf(raw), await digestsIn(raw)]).toEqual([
        'mixed[text/plain,application/octet-stream]',
        [sha(content)],
      ]);
    },
  );

  test('of our own shares no boundary with its carrier, nor does a quoted one', async () => {
    let inner = mail({ text: 'a', attachments: [pdf] });
    for (let level = 0; level < 3; level++) {
      const innerRaw = await inner.toBuffer();
      const outer = mail({ text: 'a', attachments: [{ content: inner }] });
      await inner.dispose();
      for (const raw of [await outer.toBuffer(), await render({ text: String(innerRaw), attachments: [pdf] })]) {
        expect(String(innerRaw)).not.toContain(/boundary="(.*)"/.exec(fieldsIn(raw, 'Content-Type')[0])[1]);
      }
      expect(await digestsIn(await outer.toBuffer())).toEqual([sha(innerRaw)]);
      inner = outer;
    }
  });
});

test('a message disposes what it built, and not what it was given', async () => {
  const [given, built] = [streamOf(noise(9)), streamOf(noise(9))];
  const part = new Attachment({ content: given, leaveOpen: false });
  const branch = new Multipart({ parts: [part] });
  await mail({ body: branch, attachments: [{ content: built, leaveOpen: false }] }).dispose();
  await branch.dispose();
  expect([given.destroyed, built.destroyed]).toEqual([false, true]);
  expect(await delivered(part)).toBe(sha(noise(9)));
  expect((await failureOf(render({ body: branch }))).code).toBe('ERR_DISPOSED');
});

test.each([
  [() => ({ subjct: 'x' }), 'INVALID_OPTION', 'Did you mean "subject"?'],
  [() => ({ attachments: [{ fileName: 'a', content: 'x' }] }), 'INVALID_OPTION', 'Did you mean "filename"?'],
  [() => ({ attachments: [{ filename: 'a' }] }), 'INVALID_OPTION', 'attachments[0]: give one of'],
  [() => ({ attachments: [{ path: 'a', content: 'x' }] }), 'INVALID_OPTION', 'not path and content'],
  [() => ({ attachments: ['a.pdf'] }), 'INVALID_OPTION', 'expected a part'],
  [() => ({ attachments: [{ path: 'https://example.com/a' }] }), 'INVALID_OPTION', 'none is fetched'],
  [() => ({ attachments: [{ content: Promise.resolve('x') }] }), 'INVALID_OPTION', 'promise'],
  [() => ({ attachments: [{ content: 'data:,ab', encoding: 'base64' }] }), 'INVALID_OPTION', 'not valid base64'],
  [() => ({ attachments: [{ content: 'a\nb', contentTransferEncoding: '7bit' }] }), 'INVALID_OPTION', 'CRLF'],
  [() => ({ text: { content: 'é', contentType: 'text/plain; charset=latin1' } }), 'INVALID_OPTION', 'sent as UTF-8'],
  [() => ({ text: 5 }), 'INVALID_OPTION', 'text: content'],
  [() => ({ text: 'a', body: { content: 'b' } }), 'INVALID_OPTION', 'body'],
  [() => ({ html: '<p>', attachments: [png, png] }), 'INVALID_OPTION', 'another part has the cid'],
  [
    () => ({ disableFileAccess: true, html: { content: '<p>', linkedResources: [{ path: 'a' }] } }),
    'INVALID_OPTION',
    'disableFileAccess',
  ],
  [() => ({ attachments: [{ path: `${tempFolder()}/gone.pdf` }] }), 'SOURCE_UNREADABLE', 'attachments[0] "gone.pdf"'],
  [() => ({ attachments: [{ path: tempFolder() }] }), 'SOURCE_UNREADABLE', 'is a folder'],
])('bad input %# is named', async (options, code, named) => {
  expect(await failureOf(() => render(options()))).toMatchObject({
    code: `ERR_${code}`,
    message: expect.stringContaining(named),
  });
});

const nested = (depth) => (depth === 0 ? { content: 'x' } : new Multipart({ parts: [nested(depth - 1)] }));

test.each([
  ['headerLength', 256 * 1024, (size) => ({ subject: 'x'.repeat(size) })],
  ['recipients', 10_000, (count) => ({ to: Array.from({ length: count }, (_, index) => `p${index}@example.org`) })],
  ['parts', 5000, (count) => ({ attachments: Array(count).fill(new Attachment(pdf)) })],
  ['depth', 32, (depth) => ({ body: nested(depth) })],
])('the %s limit is %d, and can be raised', async (limit, value, options) => {
  expect(await mail(options(value)).size()).toBeGreaterThan(value);
  expect(await failureOf(() => mail(options(value + 1)))).toMatchObject({
    code: 'ERR_LIMIT',
    message: expect.stringContaining(limit),
  });
  configure({ limits: { [limit]: value + 1 } });
  expect(await mail(options(value + 1)).size()).toBeGreaterThan(value);
});
