import { once } from 'node:events';
import { createServer } from 'node:net';
import { createTransport } from 'nodemailer';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { stats } from '../../lib/index.js';
import { sendMessage, shareAttachments } from '../../lib/nodemailer/index.js';
import { failureOf, noise, sha } from '../support/bytes.js';
import { ADDRESSES, digestsIn, mail } from '../support/readers.js';

/** A server that reads in fits and starts, so that writes back up in the sender's socket. */
async function startSlowServer() {
  const messages = [];
  const server = createServer((socket) => {
    let chunks;
    socket.on('error', () => {}).write('220 slow\r\n');
    socket.on('data', (chunk) => {
      if (!chunks) {
        if (String(chunk).startsWith('DATA')) chunks = [];
        return void socket.write(chunks ? '354 go on\r\n' : '250 ok\r\n');
      }
      if (chunks.push(chunk) % 50 === 1) setTimeout(() => socket.resume(), 40, socket.pause());
      if (!Buffer.concat(chunks.slice(-2)).toString('latin1').endsWith('\r\n.\r\n')) return;
      messages.push(Buffer.concat(chunks).subarray(0, -3));
      chunks = undefined;
      socket.write('250 ok\r\n');
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const transporter = createTransport({ host: '127.0.0.1', port: server.address().port, pool: true });
  onTestFinished(() => void (transporter.close(), server.close()));
  return { messages, transporter };
}

// Enough content that is used once for the cache to expect no better.
beforeEach(async () => {
  for (let count = 0; count < 80; count++) {
    for await (const _chunk of mail({ attachments: [{ content: Buffer.alloc(4e6) }] }).chunks());
  }
});

test('memory is used again only once a slow socket has taken it', async () => {
  const { messages, transporter } = await startSlowServer();
  const contents = [1, 2, 3, 4, 5, 6].map((seed) => noise(6e6 + seed, seed));
  const fresh = vi.spyOn(Buffer, 'allocUnsafeSlow');
  shareAttachments(transporter);
  await Promise.all(
    contents.map((content, index) =>
      index % 2
        ? sendMessage(transporter, mail({ attachments: [{ content }] }))
        : transporter.sendMail({ ...ADDRESSES, text: 'hi', attachments: [{ filename: 'a.pdf', content }] }),
    ),
  );
  // They are 156 blocks.
  expect(fresh.mock.calls.filter(([size]) => size > 200_000).length).toBeLessThan(60);
  fresh.mockRestore();
  expect(new Set((await Promise.all(messages.map(digestsIn))).flat())).toEqual(new Set(contents.map(sha)));
});

test('newsletters that are joined for one write each keep their own bytes', async () => {
  const { messages, transporter } = await startSlowServer();
  const sent = Array.from({ length: 40 }, (_, index) => mail({ html: `<p>${index}</p>\n`.repeat(8000) }));
  const fresh = vi.spyOn(Buffer, 'allocUnsafeSlow');
  await Promise.all(sent.map((message) => sendMessage(transporter, message)));
  expect(fresh.mock.calls.filter(([size]) => size > 200_000).length).toBeLessThan(10);
  fresh.mockRestore();
  const expected = await Promise.all(sent.map((message) => message.toBuffer()));
  expect(new Set(messages.map(sha))).toEqual(new Set(expected.map(sha)));
});

test('content that turns out to be shared is encoded once more, and then cached', async () => {
  const { transporter } = await startSlowServer();
  const [content, before] = [noise(150_000), stats().bytesEncoded];
  for (let count = 0; count < 4; count++) await sendMessage(transporter, mail({ attachments: [{ content }] }));
  expect(stats().bytesEncoded - before).toBe(2 * content.length);
});

test('a Buffer that has changed is still refused', async () => {
  const { messages, transporter } = await startSlowServer();
  const content = Buffer.from(noise(900_000));
  const message = mail({ attachments: [{ content }] });
  await message.size();
  content[800_000] ^= 1;
  expect([(await failureOf(sendMessage(transporter, message))).code, messages]).toEqual(['ERR_SOURCE_CHANGED', []]);
});
