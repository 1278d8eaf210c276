// Whole base64 lines in WebAssembly SIMD. Node's own encoder gives a string with no line breaks, and copying and
// wrapping that string costs four times the encoding, which misses the benchmark's target for new content.
// The module is spelled out here, so that there is no binary in the repository and no second compiler.

/** Encodes `lines` times 57 bytes as lines of 76 letters and a CRLF. */
export type LineEncoder = (input: Buffer, output: Buffer, lines: number) => void;

/** Lines at a time: little enough to stay in the processor's cache. */
const BATCH = 256;
const OUTPUT = 32 * 1024;

type Code = number[];

const leb = (value: number): Code => (value < 64 ? [value] : [(value & 127) | 128, ...leb(value >> 7)]);
const sized = (code: Code): Code => [...leb(code.length), ...code];
const named = (name: string): Code => sized([...Buffer.from(name)]);

const get = (local: number): Code => [0x20, local];
const set = (local: number, value: Code): Code => [...value, 0x21, local];
const int = (value: number): Code => [0x41, ...leb(value)];
const advance = (local: number, by: number): Code => set(local, [...get(local), ...int(by), 0x6a]);

const vector = (bytes: Code): Code => [
  0xfd,
  0x0c,
  ...Array.from({ length: 16 }, (_, at) => bytes[at % bytes.length]! & 255),
];
const simd =
  (...opcode: Code) =>
  (a: Code, b: Code): Code => [...a, ...b, 0xfd, ...opcode];
const swizzle = simd(0x0e);
const lessThan = simd(0x25);
const and = simd(0x4e);
const or = simd(0x50);
const add = simd(0x6e);
const subtractToZero = simd(0x73);
const shiftLeft = simd(0xab, 0x01);
const shiftRight = simd(0xad, 0x01);

// The function's one parameter, and its locals.
const [END, FROM, TO, BITS] = [0, 1, 2, 3];

/** What to add to a six-bit value to get its letter: for a to z, each digit, "+", "/", and A to Z. */
const LETTER_OFFSETS = [71, ...Array<number>(10).fill(-4), -19, -16, 65, 0, 0];

/** Twelve bytes to sixteen letters, by the method of Muła and Lemire. */
function step(index: number): Code {
  const bits = get(BITS);
  const loaded = [...get(FROM), 0xfd, 0x00, 0, index * 12];
  const spread = swizzle(loaded, vector([1, 0, 2, 1, 4, 3, 5, 4, 7, 6, 8, 7, 10, 9, 11, 10]));
  const sixes = or(
    or(and(shiftRight(bits, int(10)), vector([63, 0, 0, 0])), and(shiftLeft(bits, int(4)), vector([0, 63, 0, 0]))),
    or(and(shiftRight(bits, int(6)), vector([0, 0, 63, 0])), and(shiftLeft(bits, int(8)), vector([0, 0, 0, 63]))),
  );
  const range = or(subtractToZero(bits, vector([51])), and(lessThan(bits, vector([26])), vector([13])));
  const letters = add(bits, swizzle(vector(LETTER_OFFSETS), range));
  return [...set(BITS, spread), ...set(BITS, sixes), ...get(TO), ...letters, 0xfd, 0x0b, 0, index * 16];
}

function assemble(): Uint8Array {
  const body = [
    [2, 2, 0x7f, 1, 0x7b], // locals: two integers and a vector
    set(TO, int(OUTPUT)),
    [0x03, 0x40], // loop
    // Five steps write 80 letters. The CRLF and the next line overwrite the last four.
    [0, 1, 2, 3, 4].flatMap(step),
    [...get(TO), ...int(0x0a0d), 0x3b, 0, 76], // store the CRLF
    advance(FROM, 57),
    advance(TO, 78),
    [...get(FROM), ...get(END), 0x49, 0x0d, 0], // again while FROM < END
    [0x0b, 0x0b],
  ].flat();
  const sections = [
    [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0], // magic and version
    [1, ...sized([1, 0x60, 1, 0x7f, 0])], // one type: an integer in, nothing out
    [3, ...sized([1, 0])], // one function of that type
    [5, ...sized([1, 0, 1])], // one page of memory
    [7, ...sized([2, ...named('encode'), 0, 0, ...named('memory'), 2, 0])], // exports
    [10, ...sized([1, ...sized(body)])], // code
  ];
  return Uint8Array.from(sections.flat());
}

/** Node's types leave WebAssembly to the DOM's. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: { encode: (end: number) => void; memory: { buffer: ArrayBuffer } } };
};

/** Undefined where WebAssembly or its SIMD is not to be had, as under --jitless or a tight `ulimit -v`. */
export function simdLineEncoder(): LineEncoder | undefined {
  try {
    const { encode, memory } = new WebAssembly.Instance(new WebAssembly.Module(assemble())).exports;
    const page = new Uint8Array(memory.buffer);
    return (input, output, lines) => {
      for (let line = 0; line < lines; line += BATCH) {
        const count = Math.min(BATCH, lines - line);
        page.set(input.subarray(line * 57, (line + count) * 57));
        encode(count * 57);
        output.set(page.subarray(OUTPUT, OUTPUT + count * 78), line * 78);
      }
    };
  } catch {
    return undefined;
  }
}
