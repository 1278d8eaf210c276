const CR = 0x0d;
const LF = 0x0a;

/** Makes every CR, LF and CRLF a CRLF. Returns `bytes` itself if nothing needs to change. */
export function toCrlf(bytes: Buffer): Buffer {
  const bareEnds: number[] = [];
  let cr = bytes.indexOf(CR);
  let lf = bytes.indexOf(LF);
  while (cr >= 0 || lf >= 0) {
    if (cr >= 0 && lf === cr + 1) {
      cr = bytes.indexOf(CR, lf);
      lf = bytes.indexOf(LF, lf + 1);
    } else if (cr >= 0 && (lf < 0 || cr < lf)) {
      bareEnds.push(cr);
      cr = bytes.indexOf(CR, cr + 1);
    } else {
      bareEnds.push(lf);
      lf = bytes.indexOf(LF, lf + 1);
    }
  }
  if (bareEnds.length === 0) return bytes;

  const out = Buffer.allocUnsafe(bytes.length + bareEnds.length);
  let read = 0;
  let written = 0;
  for (const bare of bareEnds) {
    written += bytes.copy(out, written, read, bare);
    out[written++] = CR;
    out[written++] = LF;
    read = bare + 1;
  }
  bytes.copy(out, written, read);
  return out;
}

export function endsInCr(bytes: Buffer): boolean {
  return bytes.at(-1) === CR;
}

export function endsInLf(bytes: Buffer): boolean {
  return bytes.at(-1) === LF;
}

/** Drops the LF of a CRLF that was cut in two, since its CR has already ended the line. */
export function afterLineEnd(bytes: Buffer, afterCr: boolean): Buffer {
  return afterCr && bytes[0] === LF ? bytes.subarray(1) : bytes;
}
