import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import type { Readable } from 'node:stream';
import { LinkedResource, MailMessage, type MailMessageOptions } from 'mimeshare';
import { sendMessage, sharingTransport } from 'mimeshare/nodemailer';
import { createTransport, type SendMailOptions } from 'nodemailer';
import DKIM from 'nodemailer/lib/dkim';
import MailComposer from 'nodemailer/lib/mail-composer';
import { printHeading, type Race, race } from './race.js';
import { POOL, startSink } from './smtp.js';
import { consume, hero, type Letter, letter, makeImage, streamOf } from './workload.js';

type WithImage<Content> = Letter & { attachments: { content: Content }[] };

async function compose(options: MailMessageOptions): Promise<number> {
  await using message = new MailMessage(options);
  return await consume(message.chunks());
}

/** Its composer alone, with no transport around it. */
function peerCompose(options: SendMailOptions, signer?: DKIM): Promise<number> {
  const stream = new MailComposer(options).compile().createReadStream();
  return consume(signer ? signer.sign(stream) : stream);
}

export async function speed(wanted: (work: string) => boolean): Promise<void> {
  const image = makeImage();
  const shared = [new LinkedResource(hero(streamOf(image)))];
  const withShared = (index: number, sameBody?: boolean): MailMessageOptions => ({
    ...letter(index, sameBody),
    linkedResources: shared,
  });
  const withBuffer = (index: number): WithImage<Buffer> => ({ ...letter(index), attachments: [hero(image)] });
  // nodemailer is twice as fast from a stream as from a Buffer, so a new stream each time is what it always gets.
  const withStream = (index: number, sameBody?: boolean): WithImage<Readable> => ({
    ...letter(index, sameBody),
    attachments: [hero(streamOf(image))],
  });
  const finished = await new MailMessage(withShared(0)).toBuffer();

  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const dkim = {
    domainName: 'example.com',
    keySelector: 'bench',
    privateKey: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
  const signer = new DKIM(dkim);

  using sink = await startSink();
  const [stock, peer, plugin] = [
    createTransport(sink.options),
    createTransport(sink.options),
    createTransport(sharingTransport(sink.options)),
  ];
  const bareSocket = await sink.bareSocket(finished);
  const oneCopy = { name: 'one copy', run: () => consume([finished]) };
  const peerShared = { run: (index: number) => peerCompose(withStream(index)) };
  const peerDelivers = { concurrency: POOL, run: (index: number) => peer.sendMail(withStream(index)) };

  const races: Race[] = [
    {
      work: 'compose, one shared 5 MiB image',
      target: 25,
      ours: { run: (index) => compose(withShared(index)) },
      peer: peerShared,
      limit: oneCopy,
    },
    {
      work: 'compose, a new part over the same Buffer each time',
      ours: { run: (index) => compose(withBuffer(index)) },
      peer: peerShared,
      limit: oneCopy,
    },
    {
      work: 'compose, shared image, through createReadStream()',
      ours: { run: (index) => consume(new MailMessage(withShared(index)).createReadStream()) },
      peer: peerShared,
      limit: oneCopy,
    },
    {
      work: 'deliver the shared image over SMTP, pool of 4',
      target: 10,
      ours: { concurrency: POOL, run: (index) => sendMessage(stock, new MailMessage(withShared(index))) },
      peer: peerDelivers,
      limit: bareSocket,
    },
    {
      work: 'compose, a 5 MiB stream never seen before',
      target: 2,
      ours: { run: (index) => compose(withStream(index)) },
      peer: { run: (index) => peerCompose(withStream(index)) },
      limit: { name: 'native base64, unwrapped', run: () => nativeBase64(image) },
    },
    {
      work: 'compose, no attachment',
      target: 6,
      ours: { run: (index) => compose(letter(index)) },
      peer: { run: (index) => peerCompose(letter(index)) },
    },
    {
      work: 'unchanged sendMail through the plugin, over SMTP, pool of 4',
      target: 8,
      ours: { concurrency: POOL, run: (index) => plugin.sendMail(withBuffer(index)) },
      peer: peerDelivers,
      limit: bareSocket,
    },
    {
      work: 'compose and sign, personalised bodies',
      target: 7,
      ours: { run: (index) => compose({ ...withShared(index), dkim }) },
      peer: { run: (index) => peerCompose(withStream(index), signer) },
      limit: { name: 'one SHA-256 pass', run: () => createHash('sha256').update(finished).digest() },
    },
    {
      work: 'compose and sign, the same body',
      target: 30,
      ours: { run: (index) => compose({ ...withShared(index, true), dkim }) },
      peer: { run: (index) => peerCompose(withStream(index, true), signer) },
      limit: {
        name: 'one signature and one copy',
        run: () => sign('sha256', finished.subarray(0, 500), privateKey) && consume([finished]),
      },
    },
  ];
  const chosen = races.filter(({ work }) => wanted(work));
  if (chosen.length > 0) printHeading('Work', 'mimeshare, ms', 'nodemailer, ms', 'Ratio', 'Target', 'Limit, ms');
  for (const each of chosen) await race(each);
  for (const transporter of [stock, peer, plugin]) transporter.close();
}

const encoded = Buffer.allocUnsafeSlow(76 * 1024);

function nativeBase64(bytes: Buffer): void {
  for (let at = 0; at < bytes.length; at += 57 * 1024) {
    encoded.write(bytes.toString('base64', at, at + 57 * 1024), 'latin1');
  }
}
