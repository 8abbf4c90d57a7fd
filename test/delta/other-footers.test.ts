import { conformFooter } from '../../lib/parquet/conform-footer';
import type { Thrift } from '../../lib/parquet/footer';
import type { ColumnType } from '../../lib/schema/column';

const [REQUIRED, OPTIONAL, REPEATED] = [0, 1, 2];
const leaf = (name: string, repetition: number) => ({ field_1: 1, field_3: repetition, field_4: Buffer.from(name) });
const group = (name: string, repetition: number, converted?: number) => ({
  field_3: repetition,
  field_4: Buffer.from(name),
  field_5: 1,
  field_6: converted,
});
const INT = { kind: 'int32' } as const;
const STRUCT = { kind: 'struct', fields: [{ name: 'n', type: INT }] } as const;
const list = group('v', OPTIONAL, 3);

// The forms in the backward-compatibility rules of Parquet's LogicalTypes.md.
test.each<[string, Thrift[], ColumnType, string]>([
  ['three levels', [list, group('bag', REPEATED), leaf('item', OPTIONAL)], INT, 'v 1, list 2, element 1'],
  ['a repeated leaf in a group', [list, leaf('array', REPEATED)], INT, 'v 1, list 2, element 0'],
  ['a repeated leaf alone', [leaf('v', REPEATED)], INT, 'v 0, list 2, element 0'],
  ["Avro's structs", [list, group('array', REPEATED), leaf('n', REQUIRED)], STRUCT, 'v 1, list 2, element 0, n 0'],
  ["Thrift's structs", [list, group('v_tuple', REPEATED), leaf('n', OPTIONAL)], STRUCT, 'v 1, list 2, element 0, n 1'],
])('a list as %s gets three levels, and keeps its repetition', (_, elements, element, expected) => {
  const footer = { schema: [group('root', REQUIRED), ...elements], rowGroups: [] };
  const { schema } = conformFooter(footer, [{ name: 'v', type: { kind: 'list', element } }], 'f');
  expect(
    schema
      .slice(1)
      .map(({ field_3, field_4 }) => `${field_4} ${field_3}`)
      .join(', '),
  ).toBe(expected);
  expect(() => conformFooter(footer, [{ name: 'v', type: INT }], 'f')).toThrow('holds v as a list');
});
