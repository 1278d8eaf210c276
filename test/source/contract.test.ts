// One suite over every kind of source.
import { createReadStream, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Attachment, configure, MimeshareError, Source, stats } from '../../lib/index.js';
import { collect, failureOf, noise, pieces, sha, sleep, streamOf, tempFile } from '../support/bytes.js';
import { delivered, digestsIn, mail } from '../support/readers.js';

const BYTES = noise(700_001);
const BOOM = new Error('boom');

/** The bytes in pieces, or half of them and then a failure. */
async function* produce(fails, state = {}) {
  try {
    for (const piece of pieces(fails ? BYTES.subarray(0, 300_000) : BYTES)) yield piece;
    state.finished = true;
    if (fails) throw BOOM;
  } finally {
    state.returned = !state.finished;
  }
}

const readable = (fails) => Readable.from(produce(fails), { objectMode: false, autoDestroy: fails });

// Each gives its options, `isClosed` for what the caller could close, and `breakIt` for what can change later.
// Those that take an argument can be told to fail midway.
const KINDS = {
  path() {
    const path = tempFile(BYTES);
    return { options: { path }, breakIt: () => rmSync(path) };
  },
  'file URL': () => ({ options: { path: pathToFileURL(tempFile(BYTES)) } }),
  'base64 string': () => ({ options: { content: BYTES.toString('base64'), encoding: 'base64' } }),
  Buffer() {
    const content = Buffer.from(BYTES);
    return { options: { content }, breakIt: () => content.fill(1) };
  },
  'Uint8Array at an offset': () => ({
    options: { content: new Uint8Array(Buffer.concat([noise(9, 1), BYTES, noise(9, 2)])).subarray(9, -9) },
  }),
  ArrayBuffer: () => ({ options: { content: new Uint8Array(BYTES).buffer } }),
  Blob: () => ({ options: { content: new Blob([BYTES]) } }),
  File: () => ({ options: { content: new File([BYTES], 'a.bin') } }),
  async FileHandle() {
    const content = await open(tempFile(BYTES), 'r+');
    onTestFinished(() => content.close());
    return { options: { content }, isClosed: () => content.fd === -1, breakIt: () => content.truncate(10) };
  },
  Readable(fails) {
    const content = readable(fails);
    return { options: { content }, isClosed: () => content.destroyed };
  },
  'file stream'() {
    const content = createReadStream(tempFile(BYTES), { autoClose: false });
    onTestFinished(() => void content.close());
    return { options: { content }, isClosed: () => content.destroyed };
  },
  'web stream'(fails) {
    const state = {};
    const content = ReadableStream.from(produce(fails, state));
    return { options: { content }, isClosed: () => Boolean(state.returned) };
  },
  generator(fails) {
    const state = {};
    return { options: { content: produce(fails, state) }, isClosed: () => Boolean(state.returned) };
  },
  'async iterable': (fails) => ({ options: { content: { [Symbol.asyncIterator]: () => produce(fails) } } }),
  Source: (fails) => ({ options: { content: Source.from(readable(fails)) } }),
  open: (fails) => ({ options: { open: async () => readable(fails) } }),
  write: (fails) => ({ options: { write: (to) => readable(fails).pipe(to) } }),
};

describe.each(Object.entries(KINDS))('%s', (name, make) => {
  const setUp = async (fails = false) => {
    const made = await make(fails);
    return { ...made, part: new Attachment({ filename: 'a.bin', ...made.options }) };
  };

  test.each([Infinity, 0])('is read twice, and encoded once (spool memory %d)', async (spoolMemoryBytes) => {
    configure({ spoolMemoryBytes });
    const { part } = await setUp();
    const before = stats().bytesEncoded;
    expect([await delivered(part), await delivered(part)]).toEqual([sha(BYTES), sha(BYTES)]);
    expect(stats().bytesEncoded - before).toBe(BYTES.length + 2 * 'hi'.length);
    expect(await part.source.size()).toBe(BYTES.length);
  });

  test('is read concurrently, and encoded once', async () => {
    const { part } = await setUp();
    const before = stats().bytesEncoded;
    const reads = [delivered(part), delivered(part), collect(part.source.view()).then(sha), delivered(part)];
    expect(await Promise.all(reads)).toEqual(Array(4).fill(sha(BYTES)));
    expect(stats().bytesEncoded - before).toBe(BYTES.length + 3 * 'hi'.length);
  });

  test('is abandoned and read again', async () => {
    const { part } = await setUp();
    for await (const chunk of part.source.view().stream()) if (chunk) break;
    for await (const chunk of mail({ attachments: [part] }).createReadStream()) if (chunk) break;
    expect(await delivered(part)).toBe(sha(BYTES));
  });

  test('survives an abort, which fails no other reader', async () => {
    const { part, isClosed } = await setUp();
    const controller = new AbortController();
    const message = mail({ text: 'hi', attachments: [part] });
    const [aborted, other] = [message.toBuffer({ signal: controller.signal }), message.toBuffer()];
    controller.abort(BOOM);
    expect(await failureOf(aborted)).toBe(BOOM);
    expect(await digestsIn(await other)).toEqual([sha(BYTES)]);
    expect(isClosed?.()).toBeFalsy();
  });

  test('seeks and rewinds within a range', async () => {
    const view = (await setUp()).part.source.view({ start: 10, end: 500_000 });
    view.seek(233_400);
    expect(await view.read(200)).toEqual(BYTES.subarray(233_410, 233_610));
    expect(view.position).toBe(233_600);
    view.rewind();
    expect(sha(await collect(view))).toBe(sha(BYTES.subarray(10, 500_000)));
    expect(await view.read(1)).toBeNull();
  });

  test('is left open by disposal, which refuses only later work', async () => {
    const { part, isClosed } = await setUp();
    await part.source.view().read(10);
    const message = mail({ text: 'hi', attachments: [part] });
    const [buffer, chunks] = [message.toBuffer(), message.chunks()];
    await Promise.all([part.dispose(), part.dispose()]);
    expect(await digestsIn(await buffer)).toEqual([sha(BYTES)]);
    expect(await digestsIn(await collect(chunks))).toEqual([sha(BYTES)]);
    expect(await failureOf(message.toBuffer())).toMatchObject({ code: 'ERR_DISPOSED' });
    expect(isClosed?.()).toBeFalsy();
  });

  if (/Handle|Readable|stream|generator/.test(name)) {
    test('serves a new part in full after a half-read one is disposed', async () => {
      const { part, options, isClosed } = await setUp();
      await part.source.view().read(10);
      await part.dispose();
      expect(isClosed()).toBe(false);
      expect(await delivered(options)).toBe(sha(BYTES));
    });

    test('is closed on disposal once handed over', async () => {
      const { options, isClosed } = await make(false);
      const part = new Attachment({ ...options, leaveOpen: false });
      await part.source.view().read(10);
      expect(isClosed()).toBe(false);
      await part.dispose();
      expect(isClosed()).toBe(true);
    });
  }

  if (/^(path|Buffer|FileHandle)$/.test(name)) {
    test('fails when it changes midway', async () => {
      configure({ cacheBytes: 0 });
      const { part, breakIt } = await setUp();
      const chunks = mail({ attachments: [part] }).chunks();
      await chunks.next();
      await chunks.next();
      await breakIt();
      const error = await failureOf(collect(chunks));
      expect(error.code).toMatch(/^ERR_SOURCE_(CHANGED|UNREADABLE)$/);
      expect(error.message).toContain('a.bin');
    });
  } else if (make.length > 0) {
    test('fails midway, every time, before a byte goes out', async () => {
      const { part } = await setUp(true);
      for (let attempt = 0; attempt < 2; attempt++) {
        const error = await failureOf(
          mail({ attachments: [part] })
            .chunks()
            .next(),
        );
        expect(error).toBeInstanceOf(MimeshareError);
        expect(error).toMatchObject({
          code: 'ERR_SOURCE_UNREADABLE',
          cause: BOOM,
          message: expect.stringContaining('a.bin'),
        });
      }
    });
  }
});

test("a FileHandle is read from 0, and the caller's position stays", async () => {
  const handle = await open(tempFile(BYTES));
  await handle.read(Buffer.alloc(5), 0, 5, null);
  expect(await delivered({ content: handle })).toBe(sha(BYTES));
  expect((await handle.read(Buffer.alloc(5), 0, 5, null)).buffer).toEqual(BYTES.subarray(5, 10));
  await handle.close();
});

test('a handed-over stream is closed once, and only after other parts are done with it', async () => {
  const content = streamOf(BYTES);
  let closes = 0;
  content.on('close', () => closes++);
  const [owner, other] = [new Attachment({ content, leaveOpen: false }), new Attachment({ content })];
  await owner.dispose();
  expect(await delivered(other)).toBe(sha(BYTES));
  await other.dispose();
  await sleep(5);
  expect(closes).toBe(1);
});

test("what a view returns is the caller's own", async () => {
  const source = Source.from(streamOf(BYTES));
  (await source.view().read(100)).fill(0);
  expect(await source.view().read(100)).toEqual(BYTES.subarray(0, 100));
});

test('reads and seeks that nobody waits for keep their order', async () => {
  const view = Source.from('abcdefgh').view();
  const reads = [view.read(2), view.read(2)];
  view.seek(6);
  reads.push(view.read(5));
  expect((await Promise.all(reads)).map(String)).toEqual(['ab', 'cd', 'gh']);
  expect(view.position).toBe(8);
});
