// Philox4x32-10 and its distributions in BigInt, as a reference for the kernels.
const WORD = 2n ** 32n;

/** The counter, the key and the result, from `tests/kat_vectors` of Random123. */
export const KNOWN_ANSWERS = [
  '00000000 00000000 00000000 00000000 00000000 00000000 6627e8d5 e169c58d bc57ac4c 9b00dbd8',
  'ffffffff ffffffff ffffffff ffffffff ffffffff ffffffff 408f276d 41c83b0e a20bc7c6 6d5451fd',
  '243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0 d16cfe09 94fdcceb 5001e420 24126ea1',
]
  .map((line) => line.split(' ').map((word) => parseInt(word, 16)))
  .map((words) => ({ counter: words.slice(0, 4), key: words.slice(4, 6), result: words.slice(6) }));

export function philox(counter, key) {
  let [x, k] = [counter.map(BigInt), key.map(BigInt)];
  for (let round = 0; round < 10; round++) {
    const [first, second] = [0xd2511f53n * x[0], 0xcd9e8d57n * x[2]];
    x = [(second / WORD) ^ x[1] ^ k[0], second % WORD, (first / WORD) ^ x[3] ^ k[1], first % WORD];
    k = [(k[0] + 0x9e3779b9n) % WORD, (k[1] + 0xbb67ae85n) % WORD];
  }
  return x.map(Number);
}

const halves = (value) => [BigInt(value) % WORD, BigInt(value) / WORD];
export const blockOf = (seed, block) => philox([...halves(block), 0, 0], halves(seed));

/** What `random` should put in a `new Type(length)`. */
export function expectedRandom(Type, length, seed, distribution = 'uniform') {
  const blocks = Math.ceil((length * Type.BYTES_PER_ELEMENT) / 16);
  const words = Uint32Array.from(Array.from({ length: blocks }, (_, block) => blockOf(seed, block)).flat());
  if (Type !== Float32Array && Type !== Float64Array) return new Type(words.buffer, 0, length);
  const wide = new BigUint64Array(words.buffer);
  const uniform = (i) => (Type === Float32Array ? (words[i] >>> 8) / 2 ** 24 : Number(wide[i] >> 11n) / 2 ** 53);
  const positive = (i) => (Type === Float32Array ? Math.fround(Math.fround(words[i]) + 0.5) / 2 ** 32 : 1 - uniform(i));
  const normal = (i) =>
    Math.sqrt(-2 * Math.log(positive(i & ~1))) * (i % 2 ? Math.sin : Math.cos)(2 * Math.PI * uniform(i | 1));
  return Type.from({ length }, (_, i) => (distribution === 'normal' ? normal(i) : uniform(i)));
}
