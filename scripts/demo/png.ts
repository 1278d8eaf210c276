import { randomBytes } from 'node:crypto';
import { crc32, deflateSync } from 'node:zlib';

const [WIDTH, HEIGHT] = [1600, 1000];

function chunk(type: string, data: Buffer): Buffer {
  const framed = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  framed.writeUInt32BE(data.length);
  framed.writeUInt32BE(crc32(framed.subarray(4, -4)), framed.length - 4);
  return framed;
}

function colourAt(x: number, y: number): [number, number, number] {
  if (y > 720 + 50 * Math.sin(x / 190) + 20 * Math.sin(x / 67)) return [20, 35, 60];
  if (Math.hypot(x - 1050, y - 560) < 150) return [225, 205, 130];
  return [25 + y / 4, 50 + y / 10, 140 - y / 12];
}

/** A sunset of about 4 MB. Like a photograph, it has grain that does not compress. */
export function sunsetPng(): Buffer {
  const stride = 1 + WIDTH * 3;
  const rows = randomBytes(HEIGHT * stride);
  for (let y = 0; y < HEIGHT; y++) {
    rows[y * stride] = 0; // no filter
    for (let x = 0; x < WIDTH; x++) {
      const at = y * stride + 1 + x * 3;
      colourAt(x, y).forEach((level, channel) => (rows[at + channel] = level + (rows[at + channel]! % 30)));
    }
  }
  const header = Buffer.from([0, 0, 0, 0, 0, 0, 0, 0, 8, 2, 0, 0, 0]); // 8-bit RGB
  header.writeUInt32BE(WIDTH, 0);
  header.writeUInt32BE(HEIGHT, 4);
  return Buffer.concat([
    Buffer.from('89504e470d0a1a0a', 'hex'),
    chunk('IHDR', header),
    chunk('IDAT', deflateSync(rows, { level: 1 })),
    chunk('IEND', Buffer.alloc(0)),
  ]);
}
