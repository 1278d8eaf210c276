// One bulk run to a transport that reads each message and drops it, in a process of its own.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { MailMessage } from 'mimeshare';
import { sendBulk } from 'mimeshare/bulk';
import { createTransport, type Transport } from 'nodemailer';
import { peakMiB } from '../peak.js';

const [count, journaled] = [Number(process.argv[2]), process.argv[3] === 'true'];

const nullTransport: Transport = {
  name: 'null',
  version: '1',
  send(mail, done) {
    const { message } = mail;
    const info = { envelope: message.getEnvelope(), messageId: message.messageId() };
    message
      .createReadStream()
      .on('error', done)
      .on('end', () => done(null, info))
      .resume();
  },
};

function* recipients(): Generator<string> {
  for (let index = 0; index < count; index++) yield `person${index}@example.org`;
}

const folder = mkdtempSync(join(tmpdir(), 'mimeshare-bench-'));
const start = performance.now();
const { sent } = await sendBulk({
  transporter: createTransport(nullTransport),
  recipients: recipients(),
  message: (to) => new MailMessage({ from: 'news@example.com', to, subject: 'News', text: `Hello ${to}\n` }),
  journal: journaled ? join(folder, 'journal') : undefined,
}).finally(() => rmSync(folder, { recursive: true }));
if (sent !== count) throw new Error(`only ${sent} were sent`);
console.log(`${peakMiB()} ${(performance.now() - start) / count}`);
