import { createHash, type Hash } from 'node:crypto';
import { abortable } from '../../base/abort.js';
import { pace } from '../../base/pace.js';
import { RecentMap } from '../../base/recent.js';
import { isBase64Block } from '../../encoding/encoded.js';
import { endsInLf } from '../../encoding/line-ends.js';
import { isLiteral, type Segment, walk } from '../segment.js';

/** Keeps strings small enough for V8's fast allocator. */
const SLICE = 64 * 1024;

const recent = new RecentMap<string, { hash?: Promise<string> | undefined }>(64);

/** The `bh=` of a body whose lines all end in CRLF. A body that was hashed lately is not hashed again. */
export function bodyHash(segments: readonly Segment[], signal: AbortSignal | undefined): Promise<string> {
  const entry = recent.obtain(identify(segments), () => ({}));
  entry.hash ??= hashRelaxed(segments).catch((error: unknown) => {
    entry.hash = undefined;
    throw error;
  });
  return abortable(entry.hash, signal);
}

/** Equal for equal bodies, without reading or retaining what they refer to. */
function identify(segments: readonly Segment[]): string {
  const hash = createHash('sha256');
  for (const segment of segments) {
    if (isLiteral(segment)) hash.update(`${segment.length}:`).update(segment);
    else hash.update(`#${segment.content.id};`);
  }
  return hash.digest('base64');
}

async function hashRelaxed(segments: readonly Segment[]): Promise<string> {
  const body = new RelaxedBody();
  for await (const chunk of walk(segments)) {
    if (isBase64Block(chunk)) body.addCanonical(chunk);
    else for (let at = 0; at < chunk.length; at += SLICE) body.addText(chunk.toString('latin1', at, at + SLICE));
    await pace(chunk.length);
  }
  return body.digest();
}

/** RFC 6376 section 3.4.4. White space and line ends are held back until something follows them. */
class RelaxedBody {
  readonly #hash: Hash = createHash('sha256');
  #isEmpty = true;
  #heldLines = 0;
  /** What came after the last held line end: at most a space, and the CR of a line end that was cut in two. */
  #heldText = '';

  addText(chunk: string): void {
    const text = (this.#heldText + chunk).replace(/\t[\t ]*| [\t ]+/g, ' ').replaceAll(' \r\n', '\r\n');
    const held = / ?\r?$/.exec(text.slice(-2))![0];
    let end = text.length - held.length;
    let lines = 0;
    for (; text.endsWith('\r\n', end); end -= 2) lines++;
    if (end > 0) this.#emit(text.slice(0, end));
    this.#heldLines += lines;
    this.#heldText = held;
  }

  /** Base64 lines are canonical already, so they go to the hash as they are. */
  addCanonical(block: Buffer): void {
    const endsLine = endsInLf(block);
    this.#emit(this.#heldText);
    this.#hash.update(endsLine ? block.subarray(0, -2) : block);
    this.#heldLines = Number(endsLine);
    this.#heldText = '';
  }

  digest(): string {
    return this.#hash.update(this.#isEmpty ? '' : '\r\n').digest('base64');
  }

  #emit(text: string): void {
    for (; this.#heldLines > 0; this.#heldLines -= Math.min(this.#heldLines, SLICE)) {
      this.#hash.update('\r\n'.repeat(Math.min(this.#heldLines, SLICE)));
    }
    this.#hash.update(text, 'latin1');
    this.#isEmpty = false;
  }
}
