import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';

export const MiB = 1024 * 1024;

/** Random, so that it is as incompressible as a photograph. */
export function makeImage(size: number = 5 * MiB): Buffer {
  return randomBytes(size);
}

/** A one-shot stream in chunks of the size that a file stream gives. */
export function streamOf(bytes: Buffer, times: number = 1): Readable {
  let at = 0;
  return new Readable({
    read(): void {
      const from = at % bytes.length;
      this.push(at < bytes.length * times ? bytes.subarray(from, from + 65_536) : null);
      at += 65_536;
    },
  });
}

const fill = (line: string, length: number): string => line.repeat(Math.ceil(length / line.length));
const TEXT = fill('Our winter range is in the shop now, and the café opens at nine. Prices start at 12 €.\n', 2000);
const ROW =
  '<tr><td style="padding:8px"><a href="https://example.com/p?id=7">Crème brûlée set</a>, now 12 €</td></tr>\n';
const HTML = fill(ROW, 10_000);
const LONG_HTML = fill(ROW, 80_000);

export interface Letter {
  from: string;
  to: string;
  subject: string;
  text: string;
  html: string;
}

/** Options that both libraries take. With `sameBody`, only the header fields differ from one to the next. */
export function letter(index: number, sameBody: boolean = false): Letter {
  const name = sameBody ? 'customer' : `Zoë ${index}`;
  return {
    from: 'Shop <news@example.com>',
    to: `Person ${index} <person${index}@example.org>`,
    subject: `Grüße for order ${index}`,
    text: `Dear ${name},\n${TEXT}`,
    html: `<p>Dear ${name},</p><img src="cid:hero"><table>${HTML}</table>`,
  };
}

export function newsletter(index: number, rows: string = LONG_HTML): Letter {
  const link = `<a href="https://example.com/leave?id=${index}">Unsubscribe</a>`;
  return { ...letter(index), html: `<p>Dear Zoë ${index},</p><table>${rows}</table>${link}` };
}

// Through bytes, since `replace` alone leaves a string of two bytes a character.
const LATIN_HTML = fill(Buffer.from(ROW.replace('€', '£'), 'latin1').toString('latin1'), 80_000);

/** V8 keeps it in one byte a character, so joining its pieces takes no fresh pages. */
export function latinNewsletter(index: number): Letter {
  return newsletter(index, LATIN_HTML);
}

type LetterWithFiles = Letter & { attachments: { content: Buffer; filename: string }[] };

const LOGO = makeImage(40_000);

export function invoice(index: number): LetterWithFiles {
  return { ...letter(index), attachments: [hero(LOGO), { filename: `${index}.pdf`, content: makeImage(200_000) }] };
}

export function report(index: number): LetterWithFiles {
  return { ...letter(index), attachments: [{ filename: `${index}.pdf`, content: makeImage() }] };
}

export function hero<Content>(content: Content): { content: Content; filename: string; cid: string } {
  return { content, filename: 'hero.png', cid: 'hero' };
}

const scratch = Buffer.allocUnsafeSlow(8 * MiB);

/** The consumer: it copies every output byte once, as a write to a socket would. */
export async function consume(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): Promise<number> {
  let size = 0;
  for await (const chunk of chunks) size += chunk.copy(scratch, size % MiB);
  return size;
}
