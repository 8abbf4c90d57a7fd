import { defineTable } from '../../lib/config/define-table';
import { leavesOf } from '../../lib/schema/column';
import { scratchFolders } from '../support/cli';

const scratch = scratchFolders();
const record = (name: string, fields: object) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([key, type]) => ({ name: key, type })),
});

function kindsOf(files: Record<string, object>, importPaths: string[] = []) {
  const folder = scratch(Object.fromEntries(Object.entries(files).map(([name, json]) => [name, JSON.stringify(json)])));
  const { columns } = defineTable({ schema: 'main.avsc', importPaths }, folder).shape;
  return leavesOf(columns.filter(({ hidden }) => !hidden)).map(({ type }) => type.kind);
}

const main = record('a.Main', { from: 'geo.Pos', to: ['null', 'geo.Pos'], unit: { type: 'array', items: 'geo.Unit' } });
const unit = { type: 'enum', name: 'Unit', namespace: 'geo', symbols: ['M'] };
const pos = record('geo.Pos', { x: 'int', unit: 'Unit' });
const KINDS = ['int32', 'string', 'int32', 'string', 'string'];

test('types come from files beside the schema, under importPaths, or from a list', () => {
  expect(kindsOf({ 'main.avsc': main, 'p.avsc': pos, 'lib/geo/u.avsc': unit }, ['lib', '.'])).toEqual(KINDS);
  expect(kindsOf({ 'main.avsc': [unit, pos, main] })).toEqual(KINDS);
});

test('a default in another encoding is refused', () => {
  const text = '{"type":"record","name":"A","fields":[{"name":"a","type":"string","default":"é"}]}';
  const folder = scratch({ 'a.avsc': Buffer.from(text, 'latin1') });
  expect(() => defineTable({ schema: 'a.avsc' }, folder)).toThrow('Save the file as UTF-8');
});

test('a type may be copied, but not defined in two ways or not at all', () => {
  const files = { 'main.avsc': main, 'p.avsc': pos, 'u.avsc': unit };
  expect(kindsOf({ ...files, 'copy.avsc': record('geo.Pos', { x: 'int', unit }) })).toEqual(KINDS);
  expect(() => kindsOf({ ...files, 'v.avsc': { ...unit, symbols: ['KM'] } })).toThrow(
    /geo.Unit is defined twice.*u.avsc.*v.avsc/,
  );
  expect(() => kindsOf({ 'main.avsc': main, 'p.avsc': pos })).toThrow(/p.avsc .* uses the type geo.Unit, which no/);
});
