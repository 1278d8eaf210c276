import { Readable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Attachment, configure, MimeshareError, Source } from '../../lib/index.js';
import { BLOCK_SIZE } from '../../lib/source/origin.js';
import { noise, pieces, tempFile } from '../support/bytes.js';
import { mail } from '../support/readers.js';

const BYTES = noise(BLOCK_SIZE * 2 + 1000);
const BASE64 = Buffer.from(`\r\n\r\n${BYTES.toString('base64').replace(/.{76}/g, '$&\r\n')}\r\n`);

async function* slowly() {
  for (const piece of pieces(BYTES, 70_000)) yield await turn(piece);
}

const KINDS = {
  readable: () => ({ content: Readable.from(slowly(), { objectMode: false }) }),
  web: () => ({ content: ReadableStream.from(slowly()) }),
  generator: () => ({ content: slowly() }),
  buffer: () => ({ content: BYTES }),
  path: (path) => ({ path }),
  open: () => ({ open: () => turn(slowly()) }),
  write: () => ({ write: (destination) => void Readable.from(slowly()).pipe(destination) }),
};

const step = fc.record({
  action: fc.constantFrom(
    ...'read read read seek render render abort dispose part part derive view wait wait'.split(' '),
  ),
  pick: fc.nat(5),
  amount: fc.oneof(fc.nat(100), fc.nat(BYTES.length + 10)),
});

// A hang fails it by the test's time limit.
test('any interleaving over a shared source gives the right bytes, or the error that was asked for', async () => {
  const path = tempFile(BYTES);
  const steps = fc.array(step, { maxLength: 40, size: 'max' });
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...Object.keys(KINDS)), fc.boolean(), steps, async (kind, spills, script) => {
      configure({ spoolMemoryBytes: spills ? 0 : 1e8, cacheBytes: spills ? 0 : 1e8 });
      const options = KINDS[kind](path);
      const [parts, views, controllers] = [[new Attachment(options)], [], []];
      const checks: any[] = [];
      const disposed = new Map();
      /** Work must fail if its part was disposed before it was asked for, and may fail if it is aborted. */
      const watch = (part, work, signal?) => {
        const expected = disposed.has(part) ? 'ERR_DISPOSED' : 'right';
        const outcome = work().then(
          (isRight) => (isRight ? 'right' : 'wrong bytes'),
          (error) => (error === signal?.reason ? expected : error instanceof MimeshareError ? error.code : error),
        );
        checks.push({ outcome, expected });
      };
      const addView = (part) => disposed.has(part) || views.push({ part, view: part.source.view(), at: 0 });
      addView(parts[0]);

      for (const { action, pick, amount } of script) {
        const [part, cursor] = [parts[pick % parts.length], views[pick % views.length]];
        if (action === 'read') {
          const wanted = BYTES.subarray(cursor.at, cursor.at + amount + 1);
          cursor.at += wanted.length;
          watch(cursor.part, async () => ((await cursor.view.read(amount + 1)) ?? Buffer.alloc(0)).equals(wanted));
        } else if (action === 'render') {
          const { signal } = controllers[controllers.push(new AbortController()) - 1];
          watch(part, async () => (await mail({ attachments: [part] }).toBuffer({ signal })).includes(BASE64), signal);
        } else if (action === 'seek') cursor.view.seek((cursor.at = amount));
        else if (action === 'abort') controllers[pick % controllers.length]?.abort(new Error('stop'));
        else if (action === 'dispose') disposed.set(part, part.dispose());
        else if (action === 'part') parts.push(new Attachment(options));
        else if (action === 'derive' && !disposed.has(part)) parts.push(new Attachment({ content: part.source }));
        else if (action === 'view') addView(part);
        else for (let turns = 0; turns <= pick; turns++) await turn();
      }
      for (const { outcome, expected } of checks) expect(await outcome).toBe(expected);
      await Promise.all(parts.map((part) => part.dispose()));
      if (options.content) await Source.from(options.content).dispose();
    }),
  );
});
