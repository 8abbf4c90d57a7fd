import type { TableConfig } from '../../config/table-config';
import { fieldNames } from '../../formats/avro/field-names';

/** What a data file shows of one field. */
export interface DraftField {
  /** As the file spells it. */
  readonly key: string;
  readonly type: unknown;
  readonly doc?: string;
}

export interface Draft {
  readonly schema: object;
  readonly settings: Partial<TableConfig>;
  /** What was guessed, for the user to check. */
  readonly notes?: readonly string[];
}

export const NO_VALUES = 'The file has no value for it, so its type is a guess.';

/** Every field may be null: a later file may leave it out. */
export function recordOf(name: string, fields: readonly DraftField[]): object {
  const names = fieldNames(fields.map(({ key }) => key));
  return {
    type: 'record',
    name,
    fields: fields.map(({ key, type, doc }, index) => ({
      name: names[index],
      ...(names[index] !== key && { aliases: [key] }),
      type: ['null', type],
      default: null,
      doc,
    })),
  };
}

/** JSON with one line for each field that holds no record. */
export function schemaText(json: unknown, indent = ''): string {
  if (typeof json !== 'object' || json === null) return JSON.stringify(json);
  const inner = `${indent}  `;
  const isList = Array.isArray(json);
  const members = Object.entries(json)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => (isList ? '' : `${JSON.stringify(key)}: `) + schemaText(value, inner));
  const isFields = isList && json.some((item) => item?.name !== undefined);
  if (!isFields && !members.some((member) => member.includes('\n')))
    return isList ? `[${members.join(', ')}]` : `{ ${members.join(', ')} }`;
  return `${isList ? '[' : '{'}\n${inner}${members.join(`,\n${inner}`)}\n${indent}${isList ? ']' : '}'}`;
}
