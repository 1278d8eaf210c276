import { describe, expect, test } from 'vitest';
import { configure, stats } from '../../lib/index.js';
import { BLOCK_SIZE } from '../../lib/source/origin.js';
import { collect, noise, sha } from '../support/bytes.js';
import { mail } from '../support/readers.js';
import { base64, contentOf, eml, load } from '../support/received.js';

const FILE = noise(2 * BLOCK_SIZE + 1000);
const LINES = base64(FILE);

/** The part's body starts `shift` bytes further on than it would. */
function messageWith(body, shift = 0) {
  const padding = `${`${'x'.repeat(97)}\r\n `.repeat(Math.floor(shift / 100))}${'x'.repeat(shift % 100)}`;
  const fields = [`X-Pad: x${padding}`, 'Content-Type: application/pdf', 'Content-Transfer-Encoding: base64', ''];
  return Buffer.concat([eml(fields), Buffer.from(body, 'latin1')]);
}

const sendOn = async (part) => collect(mail({ text: 'See', attachments: [part] }).chunks());

/** Checks three sends, which get a copy, the kept block itself and the cached one. Says which road the content took. */
async function roadOf(original, bytes) {
  const [part] = original.attachments;
  const expected = sha(base64(bytes).join('\r\n'));
  for (let send = 0; send < 3; send++) {
    expect(await part.source.size()).toBe(bytes.length);
    expect(sha(await contentOf(part))).toBe(sha(bytes));
    const sent = await sendOn(part);
    expect(sha(sent.toString('latin1').split('\r\n\r\n').at(-1).split('\r\n--')[0])).toBe(expected);
  }
  return 'base64' in (await part.source.snapshot()) ? 'passed on' : 'decoded';
}

describe.each([
  ['kept', 1e8],
  ['read again', 0],
])('lines of 76 go out as they came, %s', (_name, cacheBytes) => {
  test.each([
    ['CRLF', LINES.join('\r\n')],
    ['LF', `${LINES.join('\n')}\n`],
    ['both line ends', LINES.map((line, index) => line + (index % 3 ? '\n' : '\r\n')).join('')],
    ['blank lines below', `${LINES.join('\r\n')}\r\n\r\n \r\n`],
  ])('with %s', async (_ends, body) => {
    configure({ cacheBytes });
    expect(await roadOf(await load(messageWith(body)), FILE)).toBe('passed on');
  });

  test.each([-58, -57, -2, -1, 0, 1, 2, 3, 57])('when they hold a block and %d bytes', async (more) => {
    configure({ cacheBytes });
    const bytes = FILE.subarray(0, BLOCK_SIZE + more);
    expect(await roadOf(await load(messageWith(`${base64(bytes).join('\r\n')}\r\n`)), bytes)).toBe('passed on');
  });

  test("wherever in them the source's block ends", async () => {
    configure({ cacheBytes });
    const bytes = FILE.subarray(0, 200_000);
    const body = `${base64(bytes).join('\r\n')}\r\n`;
    const start = messageWith('').length;
    const afterStart = [1, 76, 77, 78, 256, 257].map((letters) => BLOCK_SIZE - start - letters);
    const beforeEnd = [1, 2, 3, 4, 255, 256, 257].map((rest) => 2 * BLOCK_SIZE - start - body.length + rest);
    for (const shift of [...afterStart, ...beforeEnd]) {
      expect(await roadOf(await load(messageWith(body, shift)), bytes)).toBe('passed on');
    }
  });
});

describe('any other base64 is decoded, and goes out in our lines', () => {
  const edited = (index, edit) => LINES.with(index, edit(LINES.at(index))).join('\r\n');
  const full = FILE.subarray(0, 57 * 2000);
  test.each([
    ['lines of 72', base64(FILE, 72).join('\r\n'), FILE],
    ['a blank line above', `\r\n${LINES.join('\r\n')}`, FILE],
    ['a blank line inside', edited(5000, (line) => `${line}\r\n`), FILE],
    ['a space after a line', edited(5000, (line) => `${line} `), FILE],
    ['a line broken near the end', edited(-2, (line) => `${line.slice(0, 40)}\r\n${line.slice(40)}`), FILE],
    ['two lines run together at the end', `${LINES.slice(0, -1).join('\r\n')}${LINES.at(-1)}`, FILE],
    ['no padding', edited(-1, (line) => line.replaceAll('=', '')), FILE],
    ['spare bits in the last group', `${base64(full).join('\r\n')}\r\nYR==`, Buffer.concat([full, Buffer.from('a')])],
    ['a footer', `${LINES.join('\r\n')}\r\n-- \r\nSent to a list`, FILE],
    ['many blank lines below a full line', base64(full).join('\r\n') + '\r\n'.repeat(200), full],
  ])('%s', async (_name, body, bytes) => {
    expect(await roadOf(await load(messageWith(body)), bytes)).toBe('decoded');
  });

  test('a byte outside the alphabet, whichever it is and wherever in a line', async () => {
    const strays = Array.from({ length: 256 }, (_, byte) => String.fromCharCode(byte)).filter((sign) =>
      /[^A-Za-z\d+/]/.test(sign),
    );
    for (const [index, stray] of strays.entries()) {
      const column = index % 76;
      const body = edited(100, (line) => line.slice(0, column) + stray + line.slice(column + 1)).slice(0, 78_000);
      await using original = await load(messageWith(body));
      expect([stray, 'base64' in (await original.attachments[0].source.snapshot())]).toEqual([stray, false]);
    }
  });
});

test("what went out stays as it was when the original's memory is used again", async () => {
  const message = messageWith(LINES.join('\r\n'));
  const [once, twice] = [await load(message), await load(message)];
  const sends = [];
  for (const { attachments } of [once, twice, twice]) {
    const chunks = [];
    for await (const chunk of mail({ attachments }).chunks()) chunks.push(chunk);
    sends.push(chunks);
  }
  const digests = () => sends.map((chunks) => sha(Buffer.concat(chunks)));
  const before = digests();
  await Promise.all([once.dispose(), twice.dispose()]);
  await (await load(messageWith(base64(noise(9 * BLOCK_SIZE, 2)).join('\r\n')))).attachments[0].source.size();
  expect(digests()).toEqual(before);
});

test('later sends share their blocks, and the cache holds one copy of them', async () => {
  configure({ cacheBytes: 0 });
  configure({ cacheBytes: 1e8 });
  const body = LINES.join('\r\n');
  const [part] = (await load(messageWith(body))).attachments;
  const blocksOf = async () => {
    const chunks = [];
    for await (const chunk of mail({ attachments: [part] }).chunks()) if (chunk.length > BLOCK_SIZE) chunks.push(chunk);
    return chunks;
  };
  const [, second, third] = [await blocksOf(), await blocksOf(), await blocksOf()];
  expect(second.map((block, index) => block === third[index])).toEqual([true, true]);
  expect(stats().cacheBytes / body.length).toBeCloseTo(1, 1);
});
