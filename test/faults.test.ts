// One fault at a time, through every way out. An unhandled rejection fails the run by itself.
import { getEventListeners } from 'node:events';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { PassThrough, Writable } from 'node:stream';
import { createTransport } from 'nodemailer';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { configure, Source } from '../lib/index.js';
import { sendMessage, shareAttachments } from '../lib/nodemailer/index.js';
import { collect, failureOf, noise, sha, streamOf, tempFile, tempFolder } from './support/bytes.js';
import { ED25519 } from './support/dkim.js';
import { SMTP_STEPS, startDroppingServer } from './support/dropping-server.js';
import { listenersOf, watchForLeaks } from './support/leaks.js';
import { NODEMAILERS } from './support/nodemailers.js';
import { ADDRESSES, digestsIn, mail } from './support/readers.js';

const BYTES = noise(1_000_000);

/** A stream that gives its bytes, and then does `finish`. */
function faltering(finish) {
  const content = new PassThrough();
  content.write(BYTES, () => setTimeout(() => finish(content), 10));
  return { content, leaveOpen: false };
}

/** Each gives a part, what goes wrong, and anything to do once the message has pinned its sources. */
const FAULTS = {
  'a source fails': () => [faltering((stream) => stream.destroy(new Error('reset'))), /reset/],
  'a source closes early': () => [faltering((stream) => stream.destroy()), /closed before its end/],
  'a source stalls': (controller) => [faltering(() => controller.abort(new Error('too slow'))), /too slow/],
  'a file is rewritten': (_controller, path = tempFile(BYTES)) => [
    { path },
    /changed while it was in use/,
    () => writeFileSync(path, Buffer.concat([BYTES.subarray(0, -9), noise(9, 1)])),
  ],
  'a file is deleted': (_controller, path = tempFile(BYTES)) => [{ path }, /ENOENT/, () => rmSync(path)],
  'the spool folder cannot be written': () => {
    configure({ spoolDirectory: tempFile('') });
    return [{ path: tempFile(BYTES) }, /cannot spool to .*ENOTDIR/];
  },
  async 'the spool folder fills up'() {
    const handle = await open(tempFile(''));
    await handle.close();
    const prototype = Object.getPrototypeOf(handle);
    const { write } = prototype;
    let room = 2;
    const spy = vi.spyOn(prototype, 'write').mockImplementation(function (...args) {
      return room-- > 0 ? write.apply(this, args) : Promise.reject(new Error('ENOSPC: no space left on device'));
    });
    onTestFinished(() => spy.mockRestore());
    return [{ path: tempFile(BYTES) }, /cannot spool to .*ENOSPC/, undefined, () => spy.mockRestore()];
  },
};

const OUTPUTS = {
  toBuffer: (message, options) => message.toBuffer(options),
  chunks: (message, options) => collect(message.chunks(options)),
  createReadStream: (message, options) => collect(message.createReadStream(options)),
  'writeTo a stream': (message, options) => message.writeTo(new PassThrough().resume(), options),
  'writeTo a path': (message, options, { folder }) => message.writeTo(`${folder}/a.eml`, options),
  sendMessage: (message, options, { server }) => sendMessage(createTransport(server.options), message, options),
};

describe.each(Object.entries(FAULTS))('%s', (_name, inject) => {
  test.each(Object.entries(OUTPUTS))('%s fails, and leaves nothing behind', async (_way, output) => {
    const [server, folder] = [await startDroppingServer(() => false), tempFolder()];
    const expectNoLeaks = watchForLeaks();
    const controller = new AbortController();
    const [part, reason, harm, mend] = await inject(controller);
    const bystander = streamOf(BYTES).on('error', () => {});
    const listeners = listenersOf(bystander);
    const message = mail({ attachments: [{ content: bystander }, part] });
    if (harm) harm(await message.size());

    const error = await failureOf(output(message, { signal: controller.signal }, { server, folder }));
    await message.dispose();
    expect(error.message).toMatch(reason);
    expect([server.messages, readdirSync(folder), getEventListeners(controller.signal, 'abort')]).toEqual([[], [], []]);
    expect(listenersOf(bystander)).toEqual(listeners);

    // The borrowed stream is still good for a whole message.
    mend?.();
    configure({ spoolDirectory: folder });
    await using kept = Source.from(bystander);
    await using next = mail({ attachments: [{ content: kept }] });
    expect(await digestsIn(await next.toBuffer())).toEqual([sha(BYTES)]);
    await Promise.all([next.dispose(), kept.dispose()]);
    await expectNoLeaks();
  });
});

test.each([
  ['fails', (_stream, done) => done(new Error('broken pipe'))],
  ['is destroyed', (stream) => stream.destroy()],
  ['stalls', (_stream, _done, controller) => controller.abort()],
])('a destination that %s midway leaves nothing behind', async (_name, fault) => {
  const [expectNoLeaks, controller] = [watchForLeaks(), new AbortController()];
  let writes = 0;
  const destination = new Writable({
    write: (_chunk, _encoding, done) => (++writes < 5 ? done() : fault(destination, done, controller)),
  });
  const message = mail({ attachments: [{ open: () => streamOf(BYTES) }, { path: tempFile(BYTES) }] });
  await failureOf(message.writeTo(destination, { signal: controller.signal }));
  await message.dispose();
  await expectNoLeaks();
  expect([writes, destination.writableEnded, listenersOf(destination)]).toEqual([5, false, []]);
});

describe.each(NODEMAILERS)('nodemailer $version', ({ createTransport: create }) => {
  test.each(SMTP_STEPS)('a connection dropped at %s leaves nothing behind', async (step) => {
    const server = await startDroppingServer((now) => now === step);
    const expectNoLeaks = watchForLeaks();
    const [stream, handle] = [streamOf(BYTES), await open(tempFile(BYTES))];
    const attachments = [{ content: stream }, { content: handle }, { path: tempFile(BYTES) }];
    for (const pool of [false, true]) {
      // nodemailer 6 leaves its own greeting timer to run out.
      const transporter = shareAttachments(create({ ...server.options, pool, maxRequeues: 0, greetingTimeout: 2000 }));
      await using message = mail({ attachments, dkim: ED25519 });
      await failureOf(sendMessage(transporter, message));
      await failureOf(transporter.sendMail({ ...ADDRESSES, attachments }));
      transporter.close();
    }
    expect(server.messages).toEqual([]);
    for (const content of [stream, handle]) {
      await using source = Source.from(content);
      expect(sha(await collect(source.view()))).toBe(sha(BYTES));
    }
    await handle.close();
    await expectNoLeaks();
  });
});
