// `npm run soak`: 100,000 messages with every kind of source, under a limit of 256 descriptors. It fails if any
// attachment is wrong, or if memory or descriptors grow.
import { randomBytes } from 'node:crypto';
import { createReadStream, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { configure, MailMessage, type PartOptions, stats } from 'mimeshare';

const [MESSAGES, SPILLED, SAMPLES, LANES, MiB] = [100_000, 2000, 10, 16, 1024 * 1024];

const folder = mkdtempSync(join(tmpdir(), 'mimeshare-soak-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
// Small budgets, so that they are full by the first sample and every large stream goes to disk.
configure({ cacheBytes: 16 * MiB, spoolMemoryBytes: MiB, spoolDirectory: folder });

const files = Array.from({ length: 500 }, (_, index) => ({
  path: join(folder, `${index}.bin`),
  bytes: randomBytes(20_000),
}));
for (const { path, bytes } of files) writeFileSync(path, bytes);
const first = files[0]!;
const [handle, sharedStream] = [await open(first.path), createReadStream(first.path)];
/** Never disposed and never collected, which is the worst that a caller can do. */
const hoard: Readable[] = [];

function sourceFor(index: number): [PartOptions, Buffer] {
  if (index % (MESSAGES / SPILLED) === 0) {
    const large = randomBytes(1.25 * MiB);
    const content = new PassThrough().end(large);
    hoard.push(content);
    return [{ content }, large];
  }
  const { path, bytes } = files[index % files.length]!;
  const kinds: (() => [PartOptions, Buffer])[] = [
    () => [{ path }, bytes],
    () => [{ content: bytes }, bytes],
    () => [{ content: new Blob([bytes]) }, bytes],
    () => [{ content: createReadStream(path) }, bytes],
    () => [{ content: Readable.toWeb(createReadStream(path)) }, bytes],
    () => [{ open: () => createReadStream(path) }, bytes],
    () => [{ write: (destination) => destination.end(bytes) }, bytes],
    () => [{ content: handle }, first.bytes],
    () => [{ content: sharedStream }, first.bytes],
  ];
  return kinds[index % kinds.length]!();
}

async function send(index: number): Promise<void> {
  const [part, bytes] = sourceFor(index);
  const message = new MailMessage({ from: 'a@example.com', to: `p${index}@example.org`, attachments: [part] });
  const raw = await message.toBuffer();
  if (!Buffer.from(raw.toString('latin1', raw.indexOf('\r\n\r\n')), 'base64').equals(bytes)) {
    throw new Error(`message ${index} has the wrong bytes`);
  }
  if (index % 2 === 1) await message.dispose();
}

async function sample(): Promise<{ rss: number; descriptors: number }> {
  for (let round = 0; round < 3; round++) await sleep(50, gc!());
  return { rss: process.memoryUsage.rss() / MiB, descriptors: readdirSync('/dev/fd').length };
}

const samples = [];
let next = 0;
console.log(
  '| Messages | Streams kept | On disk, MiB | Resident, MiB | Descriptors |\n| --- | --- | --- | --- | --- |',
);
for (let end = MESSAGES / SAMPLES; end <= MESSAGES; end += MESSAGES / SAMPLES) {
  const lane = async (): Promise<void> => {
    while (next < end) await send(next++);
  };
  await Promise.all(Array.from({ length: LANES }, lane));
  const { rss, descriptors } = await sample();
  samples.push({ rss, descriptors });
  const cells = [end, hoard.length, stats().spoolDiskBytes / MiB, rss, descriptors];
  console.log(`| ${cells.map((cell) => cell.toFixed(0)).join(' | ')} |`);
}
await handle.close();

// From the second sample, since the first is still warming up.
const [early, last] = [samples[1]!, samples.at(-1)!];
const isFlat = last.rss <= early.rss * 1.25 && last.descriptors <= early.descriptors;
console.log(isFlat ? 'Memory and descriptors stayed flat.' : 'Memory or descriptors GREW.');
process.exitCode = isFlat ? 0 : 1;
