import { identifierOf } from '../../formats/avro/field-names';
import { JSON_TEXT } from '../../formats/jsonl/json-text';
import { ConfigError } from '../../schema/errors';
import type { RecordRun } from '../../schema/format';
import { LIMITS } from '../../schema/limits';
import { Numbers, Times } from './evidence';
import { type Draft, type DraftField, NO_VALUES, recordOf } from './fields';

/** An object with more different keys than this is a map. */
const RECORD_KEYS = 200;
/** Deeper values are kept as JSON. */
const DEPTH = 12;
const TOKEN = /"([^"\\]*(?:\\.[^"\\]*)*)"|-?(?:Infinity|NaN|\d[\d.eE+-]*)/g;

/** Parses JSON with `s` before each string and key, and each number as `n` and its own digits. */
function parseTagged(text: string): unknown {
  return JSON.parse(text.replace(TOKEN, (token, string) => (string === undefined ? `"n${token}"` : `"s${string}"`)));
}

/** The values that were seen at one place. */
class Shape {
  readonly kinds = new Set<'number' | 'string' | 'boolean' | 'list' | 'object'>();
  readonly numbers = new Numbers();
  readonly times = new Times('dmy');
  items?: Shape;
  /** Undefined once there are too many. */
  members?: Map<string, Shape> = new Map();
  /** Those of all members together, below the top. */
  values?: Shape;

  constructor(
    private readonly depth: number,
    /** Whether it stands for a map's values. Maps are not sought within those, which would double the work at each level. */
    private readonly isMerged = false,
  ) {}

  add(json: unknown): void {
    if (json === null) return;
    if (typeof json === 'boolean') this.kinds.add('boolean');
    else if (typeof json === 'string') this.addScalar(json[0] === 'n', json.slice(1));
    else if (Array.isArray(json)) {
      this.kinds.add('list');
      if (this.depth === DEPTH) return;
      this.items ??= new Shape(this.depth + 1, this.isMerged);
      for (const item of json) this.items.add(item);
    } else {
      this.kinds.add('object');
      if (this.depth < DEPTH)
        for (const [key, value] of Object.entries(json as object)) this.addMember(key.slice(1), value);
    }
  }

  private addScalar(isNumber: boolean, text: string): void {
    this.kinds.add(isNumber ? 'number' : 'string');
    if (isNumber) this.numbers.add(text);
    else this.times.add(/^\d{4}-/.test(text) ? text : '');
  }

  private addMember(key: string, value: unknown): void {
    if (this.depth > 0 && !this.isMerged) {
      this.values ??= new Shape(this.depth + 1, true);
      this.values.add(value);
    }
    if (!this.members) return;
    const member = this.members.get(key) ?? new Shape(this.depth + 1, this.isMerged);
    this.members.set(key, member);
    member.add(value);
    if (this.depth > 0 && this.members.size > RECORD_KEYS) this.members = undefined;
    else if (this.members.size > LIMITS.leafColumns)
      throw new ConfigError(`Its records have more than ${LIMITS.leafColumns} different keys, the limit on columns.`);
  }
}

/** Reads every record, so that a value in the last one counts. */
export async function draftFromJson(runs: AsyncIterable<RecordRun>, name: string): Promise<Draft> {
  const root = new Shape(0);
  const utf8 = new TextDecoder();
  for await (const { bytes, count, starts, ends } of runs) {
    for (let index = 0; index < count; index++) {
      try {
        root.add(parseTagged(utf8.decode(bytes.subarray(starts[index], ends[index]))));
      } catch (error) {
        // The trial that follows reports it.
        if (!(error instanceof SyntaxError)) throw error;
      }
    }
  }
  if (!root.members?.size)
    throw new ConfigError('It has no record with a key. Give one JSON object on each line, or an array of them.');
  return { schema: recordOf(name, fieldsOf(root.members, new Set([name]))), settings: { input: 'jsonl' } };
}

function fieldsOf(members: ReadonlyMap<string, Shape>, names: Set<string>): DraftField[] {
  return [...members].map(([key, shape]) => ({ key, ...typeOf(shape, key, names) }));
}

function typeOf(shape: Shape, key: string, names: Set<string>): Omit<DraftField, 'key'> {
  const asJson = (why: string): Omit<DraftField, 'key'> => ({
    type: { type: 'string', logicalType: JSON_TEXT },
    doc: `Kept as JSON, because ${why}.`,
  });
  const holding = (type: string, part: string, inner: Shape): Omit<DraftField, 'key'> => {
    const { type: held, doc } = typeOf(inner, key, names);
    return { type: { type, [part]: ['null', held] }, doc };
  };
  const { kinds, numbers, times, items, members, values } = shape;
  if (kinds.size > 1) return asJson(`its values are of several types: ${[...kinds].join(', ')}`);
  if (kinds.size === 0) return { type: 'string', doc: NO_VALUES };
  if (kinds.has('boolean')) return { type: 'boolean' };
  if (kinds.has('string')) return { type: times.type ?? 'string' };
  if (kinds.has('number')) return numbers.type ? { type: numbers.type } : asJson('no type of number fits its values');
  if (items) return holding('array', 'items', items);
  if (!members && values) return holding('map', 'values', values);
  if (!members?.size) return asJson('the file shows no fixed fields for it');
  return { type: recordOf(recordName(key, names), fieldsOf(members, names)) };
}

/** A name for a record that is not among `names`, and then is. */
export function recordName(text: string, names = new Set<string>()): string {
  const stem = identifierOf(text).replace(/(?:^|_)([a-z])/g, (_, letter) => letter.toUpperCase()) || 'Record';
  let name = stem;
  for (let copy = 2; names.has(name); copy++) name = `${stem}${copy}`;
  names.add(name);
  return name;
}
