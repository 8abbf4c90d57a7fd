import type { ColumnType } from '../../schema/column';

/** The origin of a string column that takes any JSON value, and holds it as JSON. */
export const JSON_TEXT = 'json-text';

/** Long numbers are strings in `exact`, and doubles in `parsed`. */
type Rewrite = (exact: unknown, parsed: unknown) => unknown;
type Members = Record<string, unknown>;

const isContainer = (json: unknown): json is Members => typeof json === 'object' && json !== null;

/** Puts its JSON in place of each value of a `JSON_TEXT` column. Undefined if the type has no such column. */
export function jsonTextRewriter(type: ColumnType): Rewrite | undefined {
  if (type.kind === 'string' && type.origin === JSON_TEXT)
    return (exact, parsed) => (exact === null ? null : textOf(exact, parsed));
  if (type.kind === 'list' || type.kind === 'map') {
    const rewrite = jsonTextRewriter(type.kind === 'list' ? type.element : type.value);
    return rewrite && membersRewriter(() => rewrite);
  }
  if (type.kind !== 'struct') return undefined;
  const byKey = new Map<string, Rewrite>();
  for (const field of type.fields) {
    const rewrite = jsonTextRewriter(field.type);
    if (rewrite) for (const key of [field.name, ...(field.aliases ?? [])]) byKey.set(key, rewrite);
  }
  return byKey.size > 0 ? membersRewriter((key) => byKey.get(key)) : undefined;
}

function membersRewriter(rewriterOf: (key: string) => Rewrite | undefined): Rewrite {
  return (exact, parsed) => {
    if (!isContainer(exact)) return exact;
    const entries = Object.entries(exact).map(([key, value]) => [
      key,
      rewriterOf(key)?.(value, (parsed as Members)[key]) ?? value,
    ]);
    return Array.isArray(exact) ? entries.map(([, value]) => value) : Object.fromEntries(entries);
  };
}

function textOf(exact: unknown, parsed: unknown): string {
  if (!isContainer(exact)) return typeof parsed === 'number' ? String(exact) : JSON.stringify(exact);
  const member = (key: string): string => textOf(exact[key], (parsed as Members)[key]);
  const keys = Object.keys(exact);
  if (Array.isArray(exact)) return `[${keys.map(member).join(',')}]`;
  return `{${keys.map((key) => `${JSON.stringify(key)}:${member(key)}`).join(',')}}`;
}
