// The demo's mail server, in a process of its own so that the sender's figures are the sender's.
// It refuses any message in which the image or the PDF is not intact.
import { readFileSync, writeFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import PostalMime from 'postal-mime';
import { SMTPServer } from 'smtp-server';

const [samplePath, ...paths] = process.argv.slice(2) as [string, ...string[]];
const files = paths.map((path) => readFileSync(path));

/** Each file as it must stand between a part's blank line and the next boundary. Worked out without mimeshare. */
const expected = files.map((file) =>
  Buffer.from(`\r\n\r\n${file.toString('base64').replace(/.{76}(?!$)/g, '$&\r\n')}\r\n--`),
);

let received = 0;

function holds(message: Buffer, part: Buffer): boolean {
  const start = part.subarray(0, 64);
  for (let at = message.indexOf(start); at >= 0; at = message.indexOf(start, at + 1)) {
    if (message.subarray(at, at + part.length).equals(part)) return true;
  }
  return false;
}

async function check(message: Buffer, recipient: string): Promise<void> {
  if (!message.subarray(0, 1000).includes(recipient)) throw new Error('the message is not addressed to its recipient');
  if (!expected.every((part) => holds(message, part))) throw new Error('an attachment is not intact');
  if (received++ > 0) return;
  // A full parse is slow, so only the first message has one.
  writeFileSync(samplePath, message);
  const decoded = (await PostalMime.parse(message)).attachments.map(({ content }) =>
    Buffer.from(content as ArrayBuffer),
  );
  if (!files.every((file, index) => decoded[index]?.equals(file))) throw new Error('an attachment decodes wrongly');
}

const server = new SMTPServer({
  disabledCommands: ['AUTH', 'STARTTLS'],
  disableReverseLookup: true,
  onData(stream, session, done) {
    const chunks: Buffer[] = [];
    stream.on('data', (chunk: Buffer) => chunks.push(chunk));
    stream.on('end', () => {
      check(Buffer.concat(chunks), session.envelope.rcptTo[0]!.address).then(() => done(), done);
    });
  },
});
server.listen(0, '127.0.0.1', () => process.send!((server.server.address() as AddressInfo).port));
process.on('message', () => process.send!(received)).on('disconnect', () => process.exit());
