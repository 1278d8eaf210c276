// The main job: one image, opened once as a stream, in a thousand messages.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { Attachment, LinkedResource, MailMessage, stats } from 'mimeshare';
import { sendMessage } from 'mimeshare/nodemailer';
import { createTransport } from 'nodemailer';
import { peakMiB } from '../peak.js';
import { sunsetPng } from './png.js';

const CONNECTIONS = 4;
const PDF = 'fixtures/terms.pdf';
const USAGE = 'Usage: npm start -- [--image FILE] [--count N]';
const SAMPLE = 'out/sample.eml';

const mib = (bytes: number): string => `${(bytes / 1024 ** 2).toLocaleString('en', { maximumFractionDigits: 1 })} MiB`;

function readArguments(): { image: string; count: number } {
  const { values } = parseArgs({ options: { image: { type: 'string' }, count: { type: 'string', default: '1000' } } });
  if (!/^[1-9]\d*$/.test(values.count)) {
    throw new Error(`--count must be a whole number from 1 up, not "${values.count}"`);
  }
  mkdirSync('out', { recursive: true });
  if (values.image === undefined) writeFileSync('out/sunset.png', sunsetPng());
  // npm runs scripts from the package's root, wherever the user stands.
  const image = values.image === undefined ? 'out/sunset.png' : resolve(process.env.INIT_CWD ?? '', values.image);
  if (!statSync(image, { throwIfNoEntry: false })?.isFile()) throw new Error(`--image: there is no file "${image}"`);
  return { image, count: Number(values.count) };
}

function showProgress(done: number, count: number): void {
  if (process.stdout.isTTY) {
    process.stdout.write(
      `\r[${'#'.repeat(Math.round((done / count) * 40)).padEnd(40)}] ${done}/${count}${done === count ? '\n' : ''}`,
    );
  } else if (done % Math.ceil(count / 10) === 0 || done === count) {
    console.log(`  ${done}/${count}`);
  }
}

/** Resolves to the number of bytes sent. */
async function sendAll(port: number, image: string, count: number): Promise<number> {
  const transporter = createTransport({
    host: '127.0.0.1',
    port,
    pool: true,
    maxConnections: CONNECTIONS,
    maxMessages: Infinity,
  });
  await using hero = new LinkedResource({ content: createReadStream(image), filename: basename(image) });
  await using terms = new Attachment({ path: PDF });

  let [started, done, bytes] = [0, 0, 0];
  const lane = async (): Promise<void> => {
    while (started < count) {
      const number = ++started;
      await using message = new MailMessage({
        from: 'Shop <news@example.com>',
        to: `Customer ${number} <customer${number}@example.org>`,
        subject: `Your winter picture, customer ${number}`,
        text: `Hello customer ${number},\n\nOur terms are attached.\n`,
        html: `<p>Hello customer ${number},</p><img src="${hero.url}" width="600" alt=""><p>Our terms are attached.</p>`,
        linkedResources: [hero],
        attachments: [terms],
      });
      const { messageSize } = await sendMessage(transporter, message);
      bytes += messageSize ?? 0;
      showProgress(++done, count);
    }
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, lane)).finally(() => transporter.close());
  return bytes;
}

async function main(): Promise<void> {
  if (process.argv.includes('--help')) return console.log(USAGE);
  const { image, count } = readArguments();
  const receiver = fork(new URL('receiver.js', import.meta.url), [SAMPLE, image, PDF]);
  receiver.once('exit', () => process.exit(1));
  const [port] = (await once(receiver, 'message')) as [number];
  console.log(`Sending ${count} messages with ${image} (${mib(statSync(image).size)}) to 127.0.0.1:${port}`);

  const start = performance.now();
  const bytes = await sendAll(port, image, count);
  const seconds = (performance.now() - start) / 1000;
  receiver.send('count');
  const [intact] = (await once(receiver, 'message')) as [number];
  receiver.removeAllListeners('exit').disconnect();
  if (intact !== count) throw new Error(`the server counted ${intact} intact messages, not ${count}`);

  console.log(`Delivered    ${count} messages in ${seconds.toFixed(1)} s, ${(count / seconds).toFixed(0)} a second`);
  console.log(`Checked      the image and the PDF arrived intact in all ${intact}`);
  console.log(`Encoded      ${mib(stats().bytesEncoded)}, against ${mib(bytes)} sent`);
  console.log(`Peak memory  ${peakMiB().toFixed(0)} MiB in the sender`);
  console.log(`Saved        ${SAMPLE}, to open in a mail client`);
}

await main().catch((error: Error) => {
  console.error(`${error.message}\n${USAGE}`);
  process.exit(1);
});
