import { Schema, Table, tableToIPC } from 'apache-arrow';
import fc from 'fast-check';
import { loadCodecs } from '../../lib/parquet/codecs';
import { rowGroupEncoder } from '../../lib/parquet/encode-row-group';
import { assembleParquet, parseFooter } from '../../lib/parquet/footer';
import { parquetWasm } from '../../lib/parquet/parquet-wasm';
import { readRowGroup } from '../../lib/parquet/read-row-group';
import { fileSchema } from '../../lib/parquet/writer/file-schema';
import { threadKernel } from '../../lib/parquet/writer/thread-kernel';
import { arrowFields } from '../../lib/schema/arrow-types';
import type { Column, ColumnType, ScalarType, Value } from '../../lib/schema/column';
import { RowBuffers, type Vector } from '../../lib/schema/row-buffers';
import { valueSetter } from '../../lib/schema/set-value';
import { valueAt } from '../support/vector-values';

beforeAll(loadCodecs);

const PLAIN_KINDS = ['boolean', 'int32', 'int64', 'float', 'double', 'binary', 'date', 'timestamp', 'string'] as const;
const SCALARS: ScalarType[] = [...PLAIN_KINDS.map((kind) => ({ kind })), { kind: 'timestamp', local: true }];
const DECIMALS = Array.from(
  { length: 38 },
  (_, at) => ({ kind: 'decimal', precision: at + 1, scale: at >> 1 }) as const,
);
const named = (types: ColumnType[]): Column[] => types.map((type, at) => ({ name: `c${at}`, type, columnId: at + 1 }));

function types(depth: number): fc.Arbitrary<ColumnType> {
  const scalar = fc.oneof(fc.constantFrom(...SCALARS), fc.constantFrom(...SCALARS), fc.constantFrom(...DECIMALS));
  if (depth === 0) return scalar;
  const inner = types(depth - 1);
  return fc.oneof(
    scalar,
    fc.record({ kind: fc.constant('list'), element: inner }),
    fc.record({ kind: fc.constant('map'), key: fc.constantFrom({ kind: 'string' }, { kind: 'int64' }), value: inner }),
    fc.record({ kind: fc.constant('struct'), fields: fc.array(inner, { minLength: 1, maxLength: 3 }).map(named) }),
  ) as fc.Arbitrary<ColumnType>;
}

function values(type: ColumnType, nullEvery: number): fc.Arbitrary<Value> {
  const below = (inner: ColumnType) => fc.option(values(inner, nullEvery), { freq: nullEvery });
  switch (type.kind) {
    case 'struct':
      return fc.tuple(...type.fields.map((field) => below(field.type)));
    case 'list':
      return fc.array(below(type.element), { maxLength: 4 });
    case 'map':
      return fc.array(fc.tuple(values(type.key, nullEvery), below(type.value)), { maxLength: 3 });
    case 'decimal':
      return fc.bigInt(1n - 10n ** BigInt(type.precision), 10n ** BigInt(type.precision) - 1n);
    default:
      return {
        boolean: fc.boolean(),
        int32: fc.integer(),
        date: fc.integer(),
        int64: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
        timestamp: fc.bigInt(-(2n ** 62n), 2n ** 62n),
        float: fc.float(),
        double: fc.double(),
        string: fc.string({ unit: 'binary' }),
        binary: fc.uint8Array(),
      }[type.kind];
  }
}

/** Makes a slot null and leaves what lies below it, as a reused buffer may. */
function blankSome(vector: Vector, slots: number, isKey = false) {
  const inner = vector.hasOffsets ? vector.words[slots] : slots;
  if (!isKey) for (let slot = 2; slot < slots; slot += 5) vector.valid[slot] = 0;
  for (const [at, child] of vector.children.entries()) blankSome(child, inner, vector.type.kind === 'map' && at === 0);
}

const tables = fc
  .tuple(fc.array(types(3), { minLength: 1, maxLength: 4 }).map(named), fc.constantFrom(1, 2, 5, 10_000))
  .chain(([columns, nullEvery]) => {
    const row = values({ kind: 'struct', fields: columns }, nullEvery);
    return fc.tuple(fc.constant(columns), fc.array(row, { minLength: 1, maxLength: 40, size: 'max' }));
  });

test('parquet-wasm reads back vectors of any shape, whatever lies below their nulls, and the kernel keeps nothing', () => {
  const property = fc.property(tables, fc.boolean(), ([columns, rows], blanks) => {
    const [written, read] = [new RowBuffers(columns), new RowBuffers(columns)];
    const set = valueSetter(written.root);
    written.root.reserve(rows.length);
    for (const [slot, row] of rows.entries()) set(slot, row);
    if (blanks) for (const vector of written.root.children) blankSome(vector, rows.length);

    const encode = rowGroupEncoder(columns, { compression: 'none', dictionary: 'auto' });
    const { footer, bytes } = encode(written.root.children, rows.length);
    const file = Buffer.concat(assembleParquet(footer, (chunk) => bytes[footer.rowGroups[0].chunks.indexOf(chunk)]));
    const parsed = parseFooter(file);
    readRowGroup(file, parsed, parsed.rowGroups[0], read, 0);
    const rowsOf = ({ root }: RowBuffers) => rows.map((_, slot) => valueAt(root, slot));
    expect(rowsOf(read)).toEqual(rowsOf(written));
    expect(threadKernel().leafBytes()).toBe(0);
  });
  fc.assert(property, { seed: 15, numRuns: 80 });
});

test("the schema is the one that Arrow's writer gives the same columns", () => {
  const { Table: WasmTable, writeParquet } = parquetWasm();
  const columns = named([...SCALARS, ...DECIMALS, ...fc.sample(types(3), { seed: 15, numRuns: 30 })]);
  const stream = tableToIPC(new Table(new Schema(arrowFields(columns))), 'stream');
  const { schema } = parseFooter(writeParquet(WasmTable.fromIPCStream(stream)));
  const spelled = (elements: readonly any[]) =>
    elements.slice(1).map((element) => ({ ...element, field_4: `${Buffer.from(element.field_4)}` }));
  expect(spelled(fileSchema(columns))).toEqual(spelled(schema));
});
