import type { DescMessage } from '@bufbuild/protobuf';
import { type Column, type ColumnType, PARENT_COLUMN } from '../../../schema/column';
import type { Descriptors } from '../descriptors';

/** The ways from one message down to the Any fields that are unpacked. */
export interface Route {
  /** By field number. A map's entry is a message on the way. */
  readonly steps: Map<number, Step>;
  /** Where this message is such an Any. */
  readonly payloads: Payload[];
}

export interface Step {
  readonly kind: 'single' | 'list' | 'map';
  readonly route: Route;
}

export interface Payload {
  /** The type's full name. */
  readonly name: Uint8Array;
  readonly number: number;
  readonly message: DescMessage;
  readonly route: Route;
}

const ENTRY_VALUE = 2;

/** The route from a record to the unpacked columns among `columns`, any part of a table's tree, if there are some. */
export function routeToPayloads(descriptors: Descriptors, columns: readonly Column[]): Route | undefined {
  const root = routeIn(descriptors, descriptors.record, fieldsIn(columns.find(isParent)?.type));
  const row = routeIn(descriptors, descriptors.row, columns);
  if (isEmpty(row)) return isEmpty(root) ? undefined : root;
  if (descriptors.rowsPath.length === 0) return row;
  let level = root;
  descriptors.rowsPath.forEach(({ number }, index, { length }) => {
    const route = index === length - 1 ? row : (level.steps.get(number)?.route ?? emptyRoute());
    level.steps.set(number, { kind: 'single', route });
    level = route;
  });
  return root;
}

const isParent = ({ name, hidden }: Column): boolean => name === PARENT_COLUMN && hidden === 'system';
const emptyRoute = (): Route => ({ steps: new Map(), payloads: [] });
export const isEmpty = ({ steps, payloads }: Route): boolean => steps.size + payloads.length === 0;

/** The fields of a struct, or of the structs in a list or a map. */
export function fieldsIn(type: ColumnType | undefined): readonly Column[] {
  if (type?.kind === 'list') return fieldsIn(type.element);
  if (type?.kind === 'map') return fieldsIn(type.value);
  return type?.kind === 'struct' ? type.fields : [];
}

function routeIn(descriptors: Descriptors, owner: DescMessage, columns: readonly Column[]): Route {
  const found = emptyRoute();
  for (const { id: number, hidden, type, unpacked } of columns) {
    if (number === undefined || hidden) continue;
    const message = descriptors.fieldsOf(owner).get(number)?.message;
    if (!message) continue;
    const route = routeIn(descriptors, message, fieldsIn(type));
    if (unpacked) found.payloads.push({ name: Buffer.from(unpacked), number, message, route });
    else if (!isEmpty(route)) found.steps.set(number, stepInto(type, route));
  }
  return found;
}

function stepInto({ kind }: ColumnType, route: Route): Step {
  if (kind !== 'map') return { kind: kind === 'list' ? 'list' : 'single', route };
  return { kind, route: { steps: new Map([[ENTRY_VALUE, { kind: 'single', route }]]), payloads: [] } };
}
