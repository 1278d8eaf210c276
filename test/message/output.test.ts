import { getEventListeners } from 'node:events';
import {
  chmodSync,
  createWriteStream,
  lstatSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { expect, test } from 'vitest';
import { nonClosing } from '../../lib/index.js';
import { collect, failureOf, noise, sha, sleep, streamOf, tempFile, tempFolder } from '../support/bytes.js';
import { mail } from '../support/readers.js';

const BOOM = new Error('boom');
const sample = () => mail({ text: 'é', attachments: [{ content: streamOf(noise(600_000)) }] });

function slowSink() {
  const chunks = [];
  const sink = new Writable({
    write: (chunk, _encoding, done) => void sleep(1).then(() => chunks.push(chunk) && done()),
  });
  return Object.assign(sink, { digest: () => sha(Buffer.concat(chunks)) });
}

test('every output gives the same bytes', async () => {
  const message = sample();
  const [path, sink, web] = [`${tempFolder()}/a.eml`, slowSink(), new TransformStream()];
  const [whole, chunks, stream, fromWeb] = await Promise.all([
    message.toBuffer(),
    collect(message.chunks()),
    collect(message.createReadStream()),
    collect(web.readable),
    message.writeTo(path),
    message.writeTo(sink),
    message.writeTo(web.writable, { leaveOpen: false }),
  ]);
  expect([sha(chunks), sha(stream), sha(fromWeb), sha(readFileSync(path)), sink.digest()]).toEqual(
    Array(5).fill(sha(whole)),
  );
  expect(await message.size()).toBe(whole.length);
});

test('writeTo leaves a stream open and bare, unless it is handed over', async () => {
  const sink = slowSink();
  await sample().writeTo(sink);
  expect([sink.writableEnded, sink.listenerCount('error'), sink.listenerCount('close')]).toEqual([false, 0, 0]);
  await sample().writeTo(sink, { leaveOpen: false });
  expect(sink.writableFinished).toBe(true);
  expect((await failureOf(sample().writeTo(sink))).message).toContain('already closed');
});

test('a failing destination rejects writeTo, and spares the sources', async () => {
  const message = sample();
  const failing = new Writable({ write: (_chunk, _encoding, done) => done(BOOM) });
  const closing = new Writable({ write: () => closing.destroy() });
  expect(await failureOf(message.writeTo(failing))).toBe(BOOM);
  expect((await failureOf(message.writeTo(closing))).message).toContain('closed before');
  expect((await failureOf(message.writeTo(createWriteStream(`${tempFolder()}/no/a.eml`)))).code).toBe('ENOENT');
  expect(await failureOf(message.writeTo(new WritableStream({ write: () => Promise.reject(BOOM) })))).toBe(BOOM);
  await sleep(10);
  expect(failing.listenerCount('error')).toBe(0);
  expect((await message.toBuffer()).length).toBe(await message.size());
});

test('a path is written whole or not at all', async () => {
  const [source, path] = [tempFile(noise(600_000)), tempFile('as it was')];
  const message = mail({ attachments: [{ path: source }] });
  await message.size();
  rmSync(source);
  await failureOf(message.writeTo(path));
  expect([readFileSync(path, 'utf8'), readdirSync(dirname(path))]).toEqual(['as it was', ['file.bin']]);
  expect((await failureOf(sample().writeTo(dirname(path)))).message).toContain('not a regular file');
});

test("writing to a path keeps a link and the file's mode", async () => {
  const path = tempFile('old');
  chmodSync(path, 0o600);
  symlinkSync(path, `${path}.link`);
  await sample().writeTo(`${path}.link`);
  expect([lstatSync(`${path}.link`).isSymbolicLink(), statSync(path).mode & 0o777]).toEqual([true, 0o600]);
  expect(statSync(path).size).toBeGreaterThan(600_000);
});

test('an abort ends every output that waits, with its reason, and leaves no listener', async () => {
  const content = new PassThrough();
  const stalled = mail({ attachments: [{ content }] });
  const controller = new AbortController();
  const options = { signal: controller.signal };
  const outputs = [
    stalled.size(options),
    stalled.toBuffer(options),
    collect(stalled.chunks(options)),
    collect(stalled.createReadStream(options)),
    stalled.writeTo(slowSink(), options),
    sample().writeTo(new Writable({ write() {} }), options),
  ].map(failureOf);
  await sleep(30);
  controller.abort(BOOM);
  expect(await Promise.all(outputs)).toEqual(Array(6).fill(BOOM));
  await stalled.dispose();
  expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  expect([content.destroyed, content.listenerCount('data'), content.listenerCount('error')]).toEqual([false, 0, 0]);
});

test('an output that is dropped while it waits lets go of its sources', async () => {
  const content = new PassThrough();
  const message = mail({ attachments: [{ content, leaveOpen: false }] });
  const [stream, unstarted] = [message.createReadStream().resume(), message.chunks()];
  await sleep(5);
  await message.dispose();
  expect(content.destroyed).toBe(false);
  stream.destroy();
  await unstarted.return();
  expect(content.destroyed).toBe(true);
});

test('nonClosing flushes, and spares its target', async () => {
  const sink = slowSink();
  await pipeline(streamOf(noise(200_000)), nonClosing(sink));
  expect(sink.digest()).toBe(sha(noise(200_000)));
  await failureOf(pipeline(new PassThrough().destroy(BOOM), nonClosing(sink)));
  await sleep(1);
  expect([sink.writableEnded, sink.destroyed, sink.listenerCount('error')]).toEqual([false, false, 0]);
  const failing = new Writable({ write: (_chunk, _encoding, done) => done(BOOM) });
  expect(await failureOf(pipeline(streamOf(noise(9)), nonClosing(failing)))).toBe(BOOM);
});
