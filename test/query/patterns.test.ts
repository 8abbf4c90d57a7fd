import { pathName } from '../../lib/query/language/fields';
import { selectFields } from '../../lib/query/language/patterns';
import type { Column, ColumnType } from '../../lib/schema/column';

const text: ColumnType = { kind: 'string' };
const struct = (...fields: Column[]): ColumnType => ({ kind: 'struct', fields });
const plain = (...names: string[]) => names.map((name) => ({ name, type: text }));
const columns: Column[] = [
  ...plain('name'),
  { name: 'tags', type: { kind: 'list', element: text } },
  { name: 'address', type: struct(...plain('street', 'zip'), { name: 'geo', type: struct(...plain('name')) }) },
  {
    name: 'phone',
    type: { kind: 'list', element: struct(...plain('type'), { name: 'old', type: text, hidden: 'removed' }) },
  },
  { name: '_source', type: text, hidden: 'system' },
];
const ALL = 'name tags address.street address.zip address.geo.name phone.type';

test.each<[string[], string[], string, boolean?]>([
  [[], [], ALL, true],
  [['**'], [], ALL, true],
  [['**;_source'], [], `${ALL} _source`, true],
  [['*'], [], 'name tags'],
  [['address'], [], 'address.street address.zip address.geo.name'],
  [['address.*'], [], 'address.street address.zip'],
  [['address/{street, zip}'], [], 'address.street address.zip'],
  [['NAME;address/street'], [], 'name address.street'],
  [['{tags,address.{zip,geo.*}}'], [], 'tags address.zip address.geo.name'],
  [['**.name'], [], 'name address.geo.name'],
  [['*.type', 'phone.old'], [], 'phone.type phone.old'],
  [[], ['phone.type', 'address.{geo,zip}'], 'name tags address.street'],
])('select %j, exclude %j', (select, exclude, names, complete = false) => {
  const selection = selectFields(columns, select, exclude);
  expect({ names: selection.paths.map(pathName).join(' '), complete: selection.complete }).toEqual({ names, complete });
});

test.each([
  ['adress.zip', 'Did you mean address?'],
  ['address.zpi', 'address has no field "zpi". Did you mean zip?'],
  ['name.first', 'name is not a message'],
  ['*.nothing', 'matches no field'],
  ['address.{zip', 'braces'],
  ['zip}', 'braces'],
  ['address..zip', 'name is missing'],
  ['{a,b}'.repeat(60), 'more than 10000 patterns'],
])('%s is refused', (pattern, message) => {
  expect(() => selectFields(columns, [pattern])).toThrow(message);
});

test('excluding everything is refused', () => {
  expect(() => selectFields(columns, ['name'], ['*'])).toThrow('removes every selected field');
});
