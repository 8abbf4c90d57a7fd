import type { Column, ColumnType } from '../../schema/column';
import { Place, within } from '../unknown-place';
import { PROTOCOLS, type Protocol, type ThriftInput, TYPE } from './protocol';
import { ORIGIN } from './read-struct';

/** Moves over a value of the type that the record gives it. */
type Scan = (found: number) => void;

interface Context {
  readonly protocol: Protocol;
  readonly names: Set<string>;
}

/** Names the field ids of a record, at any depth, that the schema lacks. See `Format.unknownFinder`. */
export function unknownIdFinder(
  columns: readonly Column[],
  input: ThriftInput,
): (record: Uint8Array) => Iterable<string> {
  const context = { protocol: PROTOCOLS[input].open(), names: new Set<string>() };
  const scan = structScan(context, columns, new Place((id: number, path) => `field id ${id}${within(path)}`));
  return (record) => {
    context.protocol.open(record, 0, record.length);
    context.names.clear();
    scan(TYPE.struct);
    return context.names;
  };
}

function structScan(context: Context, columns: readonly Column[], place: Place<number>): Scan {
  const { protocol, names } = context;
  const fields = columns.filter(({ hidden }) => !hidden);
  const scans = new Map(fields.map(({ id, name, type }) => [id, valueScan(context, type, place.child(name))]));
  return (found) => {
    if (found !== TYPE.struct) return protocol.skip(found, 1);
    for (let id = 0, type = protocol.field(0); type !== TYPE.stop; type = protocol.field(id)) {
      id = protocol.fieldId;
      const scan = scans.get(id);
      if (scan) scan(type);
      else {
        names.add(place.nameOf(id));
        protocol.skip(type, 1);
      }
    }
  };
}

function valueScan(context: Context, type: ColumnType, place: Place<number>): Scan {
  const { protocol } = context;
  if (type.kind === 'struct') return structScan(context, type.fields, place);
  if (type.origin === ORIGIN.empty) return structScan(context, [], place);
  if (type.kind !== 'list' && type.kind !== 'map') return (found) => protocol.skip(found, 1);
  const parts = type.kind === 'map' ? [type.key, type.value] : partsOf(type.element, type.origin === 'map');
  const scans = parts.map((part) => valueScan(context, part, place));
  const isMap = scans.length === 2;
  return (found) => {
    if (isMap ? found !== TYPE.map : found !== TYPE.list && found !== TYPE.set) return protocol.skip(found, 1);
    const count = isMap ? protocol.map() : protocol.list();
    const { keyType, valueType } = protocol;
    for (let left = count; left > 0; left--) {
      if (isMap) scans[0](keyType);
      scans[scans.length - 1](valueType);
    }
  };
}

/** A map whose keys no map column can have is a list of pairs. */
function partsOf(element: ColumnType, isPair: boolean): ColumnType[] {
  return isPair && element.kind === 'struct' ? element.fields.map(({ type }) => type) : [element];
}
