import { createHash } from 'node:crypto';
import { crc32, gzipSync } from 'node:zlib';
import { decompress } from '../../lib/formats/compression/decompress';
import { CutShortError, RejectedUploadError } from '../../lib/schema/errors';
import { LIMITS } from '../../lib/schema/limits';
import { chunked } from '../support/framing';

const MIB = 1 << 20;
const lines = (count: number) => Buffer.from(Array.from({ length: count }, (_, n) => `line ${n % 50}\n`).join(''));
const noise = (size: number) => createHash('shake128', { outputLength: size }).digest();

/** `lines(300_000)` through the zstd command, with a checksum. */
const ZSTD = Buffer.from(
  'KLUv/QRo1AIA8sMKDsAbDjb+k7skTUrho+Kw4LRt27YkSZLktm3b9v//xxQyyh3QSgqIgFZSATGoEPjC3gGQk9LFEcj4/f///w13/omDptqYJCEyxGMOGzNYrMDe3pdAF0oBVAAAAAEA/f/j/7kGAkQAAAABAP3/OQACRAAAAAEA/f85AAJEAAAAAQD9/zkAAkQAAAABAP3/OQACRAAAAAEA/f85AAJEAAAAAQD9/zkAAkQAAAABAP3/OQACRAAAAAEA/f85AAJEAAAAAQD9/zkAAkQAAAABAP3/OQACRAAAAAEA/f85AAJEAAAAAQD9/zkAAkQAAAABAP3/OQACRAAAAAEA/f85AAJEAAAAAQD9/zkAAkUAAAABAJ20OQACmjR9Sw==',
  'base64',
);
const TEXT = lines(300_000);
const SKIPPABLE = Buffer.from('532a4d1803000000010203', 'hex');
const LONG_SKIPPABLE = Buffer.concat([Buffer.from('502a4d1800000400', 'hex'), Buffer.alloc(256 * 1024)]);

/** A zstd frame of blocks that each repeat one byte 128 Ki times. */
function zstdBomb(blocks: number, window = 0x58) {
  const bytes = Buffer.concat([
    Buffer.of(0x28, 0xb5, 0x2f, 0xfd, 0, window),
    Buffer.alloc(4 * blocks, '02001007', 'hex'),
  ]);
  bytes[bytes.length - 4] |= 1;
  return bytes;
}

async function read(input: Uint8Array | AsyncIterable<Uint8Array>) {
  const chunks: Uint8Array[] = [];
  let error: any;
  try {
    for await (const chunk of decompress(input instanceof Uint8Array ? chunked(input) : input)) chunks.push(chunk);
  } catch (thrown) {
    error = thrown;
  }
  return { chunks, bytes: Buffer.concat(chunks), error };
}

async function expectWhole(input: Uint8Array | AsyncIterable<Uint8Array>, expected: Buffer) {
  const { bytes, error } = await read(input);
  expect([error, bytes.length, crc32(bytes)]).toEqual([undefined, expected.length, crc32(expected)]);
}

describe.each([
  ['gzip', gzipSync(TEXT), () => gzipSync(Buffer.alloc(64 * MIB))],
  ['zstd', ZSTD, () => zstdBomb(512)],
])('%s', (_, packed, bomb) => {
  test.each([1, 7, packed.length, MIB])('joins concatenated parts, from chunks of %d bytes', async (size) => {
    await expectWhole(chunked(Buffer.concat([packed, packed]), [size]), Buffer.concat([TEXT, TEXT]));
  });

  test('gives chunks of a megabyte or more', async () => {
    const { chunks } = await read(Buffer.concat([packed, packed, packed]));
    expect(Math.min(...chunks.slice(0, -1).map(({ length }) => length))).toBeGreaterThanOrEqual(MIB);
  });

  test('gives what a cut stream holds, then says that it is cut', async () => {
    for (const cut of [1, 3, 5, 12, packed.length >> 1, packed.length - 5, packed.length - 1]) {
      const { bytes, error } = await read(Buffer.concat([packed, packed.subarray(0, -cut)]));
      expect(error).toBeInstanceOf(CutShortError);
      expect(bytes.length).toBeGreaterThanOrEqual(cut <= 3 ? 2 * TEXT.length : TEXT.length);
      expect(bytes.equals(Buffer.concat([TEXT, TEXT]).subarray(0, bytes.length))).toBe(true);
    }
  });

  test('rejects a wrong checksum, and other data at the end, with the position', async () => {
    const wrong = Buffer.from(packed);
    wrong[wrong.length - 2] ^= 1;
    for (const bytes of [
      wrong,
      Buffer.concat([packed, Buffer.from('more')]),
      Buffer.concat([packed, Buffer.of(0, 0, 0, 0, 0, 9)]),
    ]) {
      const { error } = await read(bytes);
      expect(error).toBeInstanceOf(RejectedUploadError);
      expect(error.message).toMatch(/compressed byte \d+/);
    }
  });

  test('never gives other bytes for a flipped bit without an error', async () => {
    for (let at = 20; at < packed.length; at += Math.ceil(packed.length / 25)) {
      const flipped = Buffer.from(packed);
      flipped[at] ^= 4;
      const { bytes, error } = await read(flipped);
      const outcomes = [error instanceof RejectedUploadError, error instanceof CutShortError];
      expect([...outcomes, !error && (bytes.equals(TEXT) || bytes.equals(flipped))]).toContain(true);
    }
  });

  test('passes an error of the input through, even after the last byte', async () => {
    const failure = new Error('connection reset');
    // Enough that the error comes after the format is known.
    const padded = Buffer.concat([packed, packed === ZSTD ? LONG_SKIPPABLE : gzipSync(noise(140_000))]);
    async function* failing() {
      yield padded;
      throw failure;
    }
    expect((await read(failing())).error).toBe(failure);
  });

  test('reads a bomb no further than it is asked to, and releases the input', async () => {
    const part = bomb();
    let given = 0;
    let closed = false;
    async function* endless() {
      try {
        for (; ; given += part.length) yield part;
      } finally {
        closed = true;
      }
    }
    let size = 0;
    for await (const chunk of decompress(endless())) {
      expect(chunk.length).toBeLessThan(35 * MIB);
      size += chunk.length;
      if (size > 100 * MIB) break;
    }
    expect([given < 400_000, closed]).toEqual([true, true]);
  });

  test('refuses more than the limit', async () => {
    const limit = jest.replaceProperty(LIMITS as any, 'uploadBytes', TEXT.length);
    await expectWhole(packed, TEXT);
    const { error } = await read(Buffer.concat([packed, packed]));
    limit.restore();
    expect(error.message).toContain(`more than ${TEXT.length} bytes`);
  });
});

test('gzip may be empty, incompressible, padded with zeros, or end with a write', async () => {
  await expectWhole(gzipSync(''), Buffer.alloc(0));
  await expectWhole(gzipSync(noise(3 * MIB)), noise(3 * MIB));
  await expectWhole(Buffer.concat([gzipSync(TEXT), Buffer.alloc(100_000)]), TEXT);
  const part = noise(32 * 1024 - 23);
  const member = gzipSync(part, { level: 0, chunkSize: MIB });
  expect(member.length).toBe(32 * 1024);
  await expectWhole(Buffer.concat([member, member, Buffer.alloc(9)]), Buffer.concat([part, part]));
});

test('zstd may have skippable frames anywhere', async () => {
  await expectWhole(
    Buffer.concat([SKIPPABLE, SKIPPABLE, ZSTD, SKIPPABLE, ZSTD, SKIPPABLE]),
    Buffer.concat([TEXT, TEXT]),
  );
});

test('zstd may have a window up to the limit', async () => {
  await expectWhole(zstdBomb(8, 0x88), Buffer.alloc(MIB, 7));
  expect((await read(Buffer.concat([ZSTD, zstdBomb(2, 0x90)]))).error.message).toContain('--long=27');
});

test('gzip may have a long header', async () => {
  const packed = gzipSync(TEXT).fill(8, 3, 4);
  await expectWhole(
    Buffer.concat([packed.subarray(0, 10), Buffer.from(`${'n'.repeat(5000)}\0`), packed.subarray(10)]),
    TEXT,
  );
});

test('two zstd uploads can be read at once', async () => {
  await Promise.all([expectWhole(chunked(ZSTD, [9]), TEXT), expectWhole(zstdBomb(40, 0x80), Buffer.alloc(5 * MIB, 7))]);
});

test.each([
  ['nothing', ''],
  ['one byte of the gzip magic', '1f'],
  ['a 31-byte record that starts with field 17, a group', `1f8b018c01${'0801'.repeat(12)}088101`],
  ['a 31-byte record that starts with field 129, a group', `1f8b08${'0801'.repeat(12)}0881018c08`],
  ['a 40-byte record that starts with field 758, a float', `28b52ffd0f0000${'0801'.repeat(17)}`],
  ['the same with a float that spells a dictionary id', `28b52ffd0100803f${'0801'.repeat(16)}08`],
  ['a little-endian length of 559,903', `1f8b08000a9b9622${'6162'.repeat(2000)}`],
  ['an 80-byte record that starts like a skippable frame', `502a4d18000000${'61'.repeat(74)}`],
])('%s is plain', async (_, hex) => {
  const bytes = Buffer.from(hex, 'hex');
  await expectWhole(chunked(bytes, [1]), bytes);
});
