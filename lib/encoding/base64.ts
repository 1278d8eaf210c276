// Written by hand because the libraries wrap lines as strings, which the benchmark shows to be several times slower.

export const LINE_BYTES = 57;
const LINE_LENGTH = 76;

/** V8 allocates strings over 128 KiB in a way that is 25 times as slow. */
const SLICE = LINE_BYTES * 1024;

/** The length of whole content once encoded: lines of 76, with CRLF between them and none after the last. */
export function base64Size(size: number): number {
  return size === 0 ? 0 : Math.ceil(size / 3) * 4 + (Math.ceil(size / LINE_BYTES) - 1) * 2;
}

/** Unless it is the `last` of its content, `bytes` must be whole lines, and the result ends in CRLF. */
export function encodeBase64(bytes: Buffer, last: boolean): Buffer {
  const lines = Math.ceil(bytes.length / LINE_BYTES);
  const size = base64Size(bytes.length);
  if (size === 0) return Buffer.alloc(0);
  const out = Buffer.allocUnsafeSlow(last ? size : size + 2);

  // The unbroken text goes at the far end. Each line then moves down into place, never overtaking what is unread.
  const gap = (lines - 1) * 2;
  for (let from = 0, to = gap; from < bytes.length; from += SLICE) {
    to += out.write(bytes.toString('base64', from, from + SLICE), to, 'latin1');
  }
  const view = new DataView(out.buffer, out.byteOffset, out.length);
  for (let from = gap, to = 0; from > to; from += LINE_LENGTH, to += LINE_LENGTH + 2) {
    // Eight bytes at a time, twice as fast as copyWithin. ASCII letters never spell a NaN, so no bit changes.
    for (let at = 0; at < 72; at += 8) view.setFloat64(to + at, view.getFloat64(from + at, true), true);
    view.setUint32(to + 72, view.getUint32(from + 72, true), true);
    view.setUint16(to + LINE_LENGTH, 0x0d0a);
  }
  if (!last) view.setUint16(size, 0x0d0a);
  return out;
}
