// One memory scenario for one library, in a process of its own so that the peak is its alone.
import type { Readable } from 'node:stream';
import { peakMiB } from '../peak.js';
import { consume, hero, letter, makeImage, MiB, streamOf } from './workload.js';

type Render = (index: number, content: Buffer | Readable) => AsyncIterable<Buffer>;

const [scenario, library, count] = process.argv.slice(2) as [string, string, string];

async function load(): Promise<Render> {
  if (library !== 'nodemailer') {
    const { MailMessage } = await import('mimeshare');
    return (index, content) => {
      const message = new MailMessage({ ...letter(index), attachments: [hero(content)] });
      return library === 'chunks' ? message.chunks() : message.createReadStream();
    };
  }
  const { default: MailComposer } = await import('nodemailer/lib/mail-composer');
  return (index, content) =>
    new MailComposer({ ...letter(index), attachments: [hero(content)] }).compile().createReadStream();
}

/** Resolves once a reader has taken a megabyte and then stopped, keeping the chunk that it stopped at. */
async function stallInside(message: AsyncIterable<Buffer>): Promise<unknown> {
  const reader = message[Symbol.asyncIterator]();
  let chunk: Buffer | undefined;
  for (let size = 0; size < MiB; size += chunk.length) chunk = (await reader.next()).value as Buffer;
  return [reader, chunk];
}

async function expectAtLeast(size: number, message: AsyncIterable<Buffer>): Promise<void> {
  if ((await consume(message)) < (size * 4) / 3) throw new Error('the message is short');
}

const scenarios: Record<string, (render: Render) => Promise<unknown>> = {
  stalled(render) {
    const image = makeImage();
    return Promise.all(Array.from({ length: Number(count) }, (_, index) => stallInside(render(index, image))));
  },
  async huge(render) {
    const piece = makeImage(MiB);
    const stream = streamOf(piece, Number(count));
    // nodemailer cannot read a stream twice, so it gets a second one.
    for (const content of [stream, library !== 'nodemailer' ? stream : streamOf(piece, Number(count))]) {
      await expectAtLeast(Number(count) * MiB, render(0, content));
    }
  },
  async different(render) {
    for (let index = 0; index < Number(count); index++) await expectAtLeast(MiB, render(index, makeImage(MiB)));
  },
};

await scenarios[scenario]!(await load());
console.log(peakMiB());
