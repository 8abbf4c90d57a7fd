import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { seeded } from '../../../bench/support/random';
import { openDescriptors } from '../../../lib/formats/protobuf/descriptors';
import { Shredder } from '../../../lib/formats/protobuf/shred/shredder';
import { LeafBuffers } from '../../../lib/parquet/writer/leaf-buffers';
import { kernelBytes, threadKernel } from '../../../lib/parquet/writer/thread-kernel';
import { evolve } from '../../../lib/schema/evolve';
import { defineProto } from '../../support/proto';

const SCALARS = `int64 a = 1; int32 b = 2; uint32 c = 3; bool d = 4; Level e = 5; sint64 f = 6; optional uint64 g = 7;
  double h = 8; float i = 9; string j = 10; bytes k = 20; optional string l = 3000;
  sint32 m = 14; fixed32 n = 15; fixed64 o = 16;`;
const { definition } = defineProto(
  {
    'row.proto': `syntax = "proto3";
      enum Level { ZERO = 0; ONE = 1; THREE = 3; }
      message Part { ${SCALARS} }
      message Row { ${SCALARS} Part part = 11; repeated Part parts = 12; map<string, int32> counts = 13; }`,
  },
  { message: 'Row' },
);
const { source, columns } = evolve(undefined, definition.shape);
const buffers = new LeafBuffers(columns);
const shredder = new Shredder(openDescriptors(source), columns, [buffers]);
const random = seeded(32);

const rarely = () => random.below(150) === 0;
const number = () => (rarely() ? random.pick([-1, 2 ** 31, 2 ** 32, 2 ** 52]) : random.below(random.pick([2, 5, 1e6])));

function text() {
  const bytes = Buffer.alloc(random.pick([0, 1, 9, 17, 31, 32, 33, 200]), String(random.below(1000)));
  if (rarely()) bytes[random.pick([0, bytes.length - 1])] = 0xff;
  return rarely() ? Buffer.concat([bytes, Buffer.from('é')]) : bytes;
}

/** Mostly each field once, and now and then not at all or twice. */
function scalars() {
  const writer = new BinaryWriter();
  const writers = [
    ...[1, 2, 3, 4, 5, 6, 7, 14].map(
      (field) => () => writer.tag(field, 0).int64(field === 4 && !rarely() ? 1 : number()),
    ),
    ...[8, 16].map((field) => () => writer.tag(field, 1).double(number())),
    ...[9, 15].map((field) => () => writer.tag(field, 5).float(number())),
    ...[10, 20, 3000].map((field) => () => writer.tag(field, 2).bytes(text())),
  ];
  for (const write of writers) if (random.below(6)) write();
  if (rarely()) random.pick(writers)();
  return writer;
}

function record() {
  const writer = scalars();
  if (random.below(6)) writer.tag(11, 2).bytes(scalars().finish());
  for (let parts = random.below(3); parts > 0; parts--) writer.tag(12, 2).bytes(scalars().finish());
  for (let entries = random.below(12); entries > 0; entries--) {
    // Some keys differ only in the middle, and some not at all.
    const key = random.pick(['#', 'the same start # and the same end']).replace('#', String(random.below(200)));
    writer.tag(13, 2).fork().tag(1, 2).string(key).tag(2, 0).int64(number()).join();
  }
  return rarely() ? writer.finish().subarray(0, -1) : writer.finish();
}

/** Shreds records, and adds the flags of their rows and the slots of each leaf to `found`. */
function shred(records: Uint8Array[], found: string[][]) {
  let end = 0;
  const ends = Uint32Array.from(records, ({ length }) => (end += length));
  const starts = ends.map((at, index) => at - records[index].length);
  const batch = shredder.load({ bytes: Buffer.concat(records), starts, ends });
  shredder.addRows(batch, 2 ** 30);
  shredder.finish();
  for (const flags of batch.flags()) found[0].push(String(flags));
  for (const index of buffers.leaves.keys()) found[index + 1].push(...slotsOf(index));
}

function slotsOf(index: number): string[] {
  const leaf = threadKernel<{ leafAt(leaves: number, index: number): number }>().leafAt(buffers.pointer, index);
  const memory = kernelBytes();
  const word = (at: number) => memory.readUInt32LE(at);
  const [width, deepest, repeats, slots, definitions, repetitions, values] = [1, 2, 3, 4, 6, 7, 10].map((member) =>
    word(leaf + 4 * member),
  );
  if (slots === 0) return Array(shredder.rows).fill('0 0');
  const isSpan = ['string', 'binary'].includes(buffers.leaves[index].type.kind);
  let next = values;
  return Array.from({ length: slots }, (_, slot) => {
    const levels = `${memory[definitions + slot]} ${repeats ? memory[repetitions + slot] : 0}`;
    if (memory[definitions + slot] !== deepest) return levels;
    const [start, length] = isSpan ? [word(next), word(next + 4)] : [next, width];
    next += width;
    return `${levels} ${memory.toString('hex', start, start + length)}`;
  });
}

test('records give the same leaves together as one at a time, with gaps, odd values and bad records among them', () => {
  const records = Array.from({ length: 1400 }, record);
  const [together, apart] = [0, 1].map(() => Array.from({ length: buffers.leaves.length + 1 }, (): string[] => []));
  shred(records, together);
  // Past the row at which the leaves reserve room, and with some left out.
  expect(shredder.rows).toBeGreaterThan(1100);
  expect(shredder.rows).toBeLessThan(records.length);
  for (const one of records) shred([one], apart);
  expect(together.map(String)).toEqual(apart.map(String));
});
