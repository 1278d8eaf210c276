import { createTransport } from 'nodemailer';
import { expect, test } from 'vitest';
import { configure } from '../../lib/index.js';
import { sendMessage, shareAttachments } from '../../lib/nodemailer/index.js';
import { sleep } from '../support/bytes.js';
import { ADDRESSES, mail } from '../support/readers.js';
import { closedAfterTest, startServer } from '../support/smtp.js';

const [COUNT, SIZE] = [10, 300_000];

/** Buffers are freed on another thread, a little after the collection. */
async function heldAfter(collect) {
  for (let time = 0; time < 3; time++) {
    collect();
    await sleep(50);
  }
  return process.memoryUsage().arrayBuffers;
}

// On Node 24, stock nodemailer's own SMTP sends wait for a full collection too.
test.runIf(process.versions.node.startsWith('20.')).each([
  ['sendMessage', (transporter, options) => sendMessage(transporter, mail(options))],
  ['the plugin', (transporter, options) => shareAttachments(transporter).sendMail({ ...ADDRESSES, ...options })],
])('a message sent by %s does not wait for a full collection', async (_name, send) => {
  configure({ cacheBytes: 0 });
  const server = await startServer({ onData: (stream, _session, done) => stream.on('end', done).resume() });
  const transporter = closedAfterTest(createTransport({ ...server.options, pool: true, maxConnections: 1 }));
  const sendOne = () => send(transporter, { text: 'Hi', attachments: [{ content: Buffer.alloc(SIZE) }] });
  await sendOne();
  const before = await heldAfter(() => globalThis.gc());
  for (let count = 0; count < COUNT; count++) {
    await sendOne();
    // Between sends, so that none is promoted by living through two.
    globalThis.gc({ type: 'minor' });
  }
  expect((await heldAfter(() => globalThis.gc({ type: 'minor' }))) - before).toBeLessThan((COUNT * SIZE) / 2);
});

test('a signal that outlives a message does not keep it', async () => {
  configure({ cacheBytes: 0 });
  const { signal } = new AbortController();
  const render = async () => {
    const content = Buffer.alloc(SIZE);
    await mail({ attachments: [{ content }] }).size({ signal });
    return new WeakRef(content.buffer);
  };
  const content = await render();
  await heldAfter(() => globalThis.gc());
  expect([content.deref() === undefined, signal.aborted]).toEqual([true, false]);
});
