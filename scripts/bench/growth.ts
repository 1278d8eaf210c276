// Whether time grows linearly: each kind of input at a large size, and at ten times that.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { configure, MailMessage, type MailMessageOptions, Multipart, type PartOptions } from 'mimeshare';
import { median, printHeading, printRow } from './race.js';
import { consume, makeImage, MiB, streamOf } from './workload.js';

type Work = (size: number) => unknown;

const times = <T>(length: number, make: (index: number) => T): T[] => Array.from({ length }, (_, index) => make(index));

const nested = (depth: number): Multipart | PartOptions =>
  depth === 0 ? { content: 'x' } : new Multipart({ parts: [{ content: 'x' }, nested(depth - 1)] });

const compose =
  (options: (size: number) => Partial<MailMessageOptions>): Work =>
  async (size) => {
    await using message = new MailMessage({ from: 'a@example.com', ...options(size) });
    await consume(message.chunks());
  };

/** A dry run of the command, with its start-up. */
function merge(rows: number, cellLength: number, paragraphs: number): void {
  const folder = mkdtempSync(join(tmpdir(), 'mimeshare-bench-'));
  const html = '<p>Dear {{ name }}, here is a line of news.</p>'.repeat(paragraphs);
  writeFileSync(join(folder, 't.yaml'), `from: a@example.com\nto: "{{ email }}"\nhtml: "${html}"`);
  const lines = times(rows, (index) => `p${index}@example.org,${'n'.repeat(cellLength)}\n`);
  writeFileSync(join(folder, 'l.csv'), `email,name\n${lines.join('')}`);
  const command = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
  execFileSync(process.execPath, [command, 'merge', 't.yaml', 'l.csv'], { cwd: folder, stdio: 'ignore' });
  rmSync(folder, { recursive: true });
}

const piece = makeImage(MiB);

const CASES: [string, number, Work][] = [
  ['characters in a subject', 25_000, compose((size) => ({ subject: 'Grüße '.repeat(size / 6) }))],
  ['recipients', 1000, compose((size) => ({ to: times(size, (index) => `Zoë ${index} <p${index}@example.org>`) }))],
  [
    'parts',
    500,
    compose((size) => ({ attachments: times(size, (index) => ({ filename: `${index}.txt`, content: 'x' })) })),
  ],
  ['levels of nesting', 3, compose((size) => ({ body: nested(size) }))],
  ['MiB of HTML', 1, compose((size) => ({ html: '<p>A line with é.</p>\n'.repeat((size * MiB) / 23) }))],
  [
    'MiB of a stream on disk',
    20,
    compose((size) => ({ attachments: [{ content: streamOf(piece, size), leaveOpen: false }] })),
  ],
  ['rows of a list', 10_000, (size) => merge(size, 10, 1)],
  ['bytes in each of 100 rows', 50_000, (size) => merge(100, size, 1)],
  ['variables in a template', 2000, (size) => merge(20, 10, size)],
];

/** The median of as many runs as fit in a second, and of three at least. */
async function timeOf(work: Work, size: number): Promise<number> {
  const all: number[] = [];
  for (const start = performance.now(); all.length < 3 || performance.now() - start < 1000;) {
    const before = performance.now();
    await work(size);
    all.push(performance.now() - before);
  }
  return median(all);
}

export async function growth(wanted: (work: string) => boolean): Promise<void> {
  const chosen = CASES.filter(([unit]) => wanted(`growth, ${unit}`));
  if (chosen.length > 0) printHeading('Work', 'ms', 'ms at ten times the size', 'Growth');
  // So that both sizes take the same road: through the disk, and past the cache. No section runs after this one.
  configure({ cacheBytes: 0, spoolMemoryBytes: 0 });
  for (const [unit, size, work] of chosen) {
    const [small, large] = [await timeOf(work, size), await timeOf(work, size * 10)];
    const show = (ms: number): string => String(Number(ms.toPrecision(3)));
    printRow(
      `growth, ${size.toLocaleString('en')} ${unit}`,
      show(small),
      show(large),
      `${(large / small).toFixed(1)}x`,
    );
  }
}
