import type { Random } from '../../bench/support/random';
import { isMany, type Leaf, leafOf, listOf, stepDown, type Term } from './access';
import { kindOf, quote, type ScalarKind, type ScalarName, typedLiteral } from './scalars';

const OPERATORS = ['=', '=', '<>', '<', '<=', '>', '>=', 'IS DISTINCT FROM', 'IS NOT DISTINCT FROM'];
const GRAINS = 'second minute hour day week month quarter year decade'.split(' ');
const ZONES = ['UTC', 'Asia/Kolkata', 'America/Los_Angeles', 'Pacific/Kiritimati'];
const PATTERNS = [
  'a%',
  'a_',
  '%b',
  'A%',
  'п%мир',
  'п%',
  'ÿ%',
  '\x7f%',
  '😀%',
  '\ud7ff%',
  '\u{10ffff}%',
  'mm%z',
  '',
  '%',
];

type Param = string | number | boolean;

/** Makes the expressions of one statement, and gathers the parameters that they use. */
export class Expressions {
  readonly params: Record<string, Param | Param[]> = {};

  constructor(readonly random: Random) {}

  leaf(scope: readonly Term[]): Leaf {
    return leafOf(this.random, this.random.pick(scope));
  }

  /** Anything that a statement can return: a leaf, something computed, or a nested value whole. */
  value(scope: readonly Term[]): string {
    const { random } = this;
    const nested = scope.filter((term) => typeof term.type !== 'string' || isMany(term));
    if (nested.length === 0 || random.below(3) === 0) {
      const leaf = this.leaf(scope);
      return random.below(2) ? leaf.sql : `(${this.computed(leaf).sql})::VARCHAR`;
    }
    let term = random.pick(nested);
    if (random.below(3)) return leafOf(random, term).sql;
    if (random.below(2)) term = stepDown(random, term);
    if (isMany(term) && random.below(2)) term = listOf(random, term);
    const size = term.label === 'map' ? `cardinality(${term.sql})` : term.label === 'list' ? `len(${term.sql})` : '1';
    const { sql } = term;
    return random.pick([sql, sql, size, `(${sql})::VARCHAR`, `to_json(${sql})::VARCHAR`, `(${sql} IS NULL)`]);
  }

  condition(scope: readonly Term[], depth = this.random.pick([0, 0, 0, 1, 1, 2])): string {
    if (depth === 0) return `(${this.test(scope)})`;
    const [a, b] = [this.condition(scope, depth - 1), this.condition(scope, 0)];
    return this.random.pick([
      `(${a} AND ${b})`,
      `(${a} OR ${b})`,
      `(${a} OR ${b})`,
      `(NOT ${a})`,
      `(${a} IS NOT TRUE)`,
    ]);
  }

  /** A comparison of the start of a time's period, at or beside an edge of one. */
  period(times: readonly Term[]): string {
    const { random } = this;
    const { sql, type } = this.leaf(times);
    const cut = (time: string) =>
      random.below(5)
        ? `date_trunc('${random.pick(GRAINS)}', ${time})`
        : `${time}::${random.pick(['DATE', 'TIMESTAMP'])}`;
    const once = cut(type === 'millis' ? `${random.pick(['epoch_ms', 'make_timestamp_ms'])}(${sql})` : sql);
    const start = random.below(4) ? once : cut(once);
    const edge = () => {
      const time = `${quote(random.pick(kindOf('timestamp').values))}::${random.pick(['TIMESTAMP', 'TIMESTAMPTZ'])}`;
      return random.below(2) ? time : cut(time);
    };
    return random.below(4)
      ? `${start} ${random.pick(OPERATORS)} ${edge()}`
      : `${start} BETWEEN ${edge()} AND ${edge()}`;
  }

  /** Two leaves that can be compared. */
  link(left: readonly Term[], right: readonly Term[]): [string, string] {
    for (;;) {
      const [a, b] = [this.leaf(left), this.leaf(right)];
      if (a.type === b.type || (kindOf(a.type).family === 'text' && kindOf(b.type).family === 'text'))
        return [a.sql, b.sql];
    }
  }

  aggregate(scope: readonly Term[]): string {
    const { sql, type } = this.leaf(scope);
    const calls = ['count(*)', `count(${sql})`, `min(${sql})`, `max(${sql})`, `count(DISTINCT ${sql})`];
    const sums = kindOf(type).family === 'integer' ? [`sum(${sql})`, `sum(${sql})`] : [];
    const call = this.random.pick([...calls, ...sums]);
    return this.random.below(6) ? call : `${call} FILTER (WHERE ${this.condition(scope, 0)})`;
  }

  private test(scope: readonly Term[]): string {
    const { random } = this;
    const leaf = this.leaf(scope);
    const { sql, type } = random.below(5) < 3 ? leaf : this.computed(leaf);
    const constant = () => this.constant(type);
    const not = random.pick(['', '', 'NOT ']);
    const forms = [
      () => `${sql} ${random.pick(OPERATORS)} ${constant()}`,
      () => `${sql} ${random.pick(OPERATORS)} ${constant()}`,
      () => `${constant()} ${random.pick(OPERATORS)} ${sql}`,
      () => `${sql} ${not}IN (${constant()}, ${constant()}${random.pick(['', '', ', NULL'])})`,
      () => `${sql} ${not}BETWEEN ${constant()} AND ${constant()}`,
      () => `${sql} = ${constant()} OR ${sql} ${random.pick([`> ${constant()}`, 'IS NULL'])}`,
      () => `${sql} IS ${not}NULL`,
    ];
    if (['int32', 'word', 'enum', 'date'].includes(type)) {
      forms.push(
        () => `${sql} ${not}IN ${this.listParameter(type)}`,
        () => `${not}list_contains(${this.listParameter(type)}${type === 'date' ? '::DATE[]' : ''}, ${sql})`,
      );
    }
    if (type === 'bool') forms.push(() => `${not}${sql}`);
    if (kindOf(type).family === 'text') {
      forms.push(
        () => `${sql} ${not}${random.pick(['LIKE', 'LIKE', 'ILIKE'])} ${quote(random.pick(PATTERNS))}`,
        () => `${random.pick(['starts_with', 'prefix', 'contains'])}(${sql}, ${constant()})`,
        () => `(${sql}) COLLATE ${random.pick(['NOCASE', 'NOACCENT', 'de'])} ${random.pick(OPERATORS)} ${constant()}`,
      );
    }
    return random.pick(forms)();
  }

  private listParameter(type: ScalarName): string {
    const { random } = this;
    const { family, values } = kindOf(type);
    const name = `p${Object.keys(this.params).length}`;
    this.params[name] = Array.from({ length: 1 + random.below(3) }, () =>
      family === 'integer' ? Number(random.pick(values)) + random.pick([0, 0, 0.5]) : random.pick(values),
    );
    return `$${name}`;
  }

  /** Mostly one of the kind's own values, and else one of another type that DuckDB must reconcile with it. */
  private constant(type: ScalarName): string {
    const { random } = this;
    const { family, values } = kindOf(type);
    const value = random.pick(values);
    const text = String(value);
    if (family === 'bytes' || text.includes('\0') || random.below(4) === 0) return typedLiteral(type, value);
    if (random.below(5) === 0) {
      const isNumber = (family === 'integer' || family === 'real') && Math.abs(Number(value)) < 2 ** 31;
      const name = `p${Object.keys(this.params).length}`;
      this.params[name] = isNumber ? Math.trunc(Number(value)) + random.pick([0, 0, 0.5]) : value;
      return `$${name}`;
    }
    const local = quote(text.replace('Z', ''));
    const others: Partial<Record<ScalarKind['family'], string[]>> = {
      integer: [`(${text})`, `(${text})`, `(${text}.5)`, `(${text}e0)`, `(${text})::HUGEINT`],
      real: [`${quote(text)}::DOUBLE`, '0.1', '1', '16777217', '0.1::FLOAT'],
      time: [
        `DATE '${text.slice(0, 10)}'`,
        `TIMESTAMP ${local}`,
        `TIMESTAMPTZ '${text.slice(0, 10)} 05:30:00+05:30'`,
        `(TIMESTAMPTZ ${local} - INTERVAL 1 HOUR)`,
        `${local}::TIMESTAMP_MS::TIMESTAMP`,
        `'infinity'::TIMESTAMPTZ`,
      ],
    };
    return random.pick([quote(text), ...(others[family] ?? [])]);
  }

  /** A function of a leaf. Its `type` says which constants suit it. */
  private computed({ sql, type }: Leaf): Leaf {
    const { random } = this;
    const as = (result: ScalarName, ...forms: string[]) =>
      forms.map((form): Leaf => ({ sql: `(${form})`, type: result, label: 'optional' }));
    const cast = (...types: string[]) => types.map((to) => `TRY_CAST(${sql} AS ${to})`);
    const trunc = (time: string) => `date_trunc('${random.pick(GRAINS)}', ${time})`;
    const zoned = `(${sql} AT TIME ZONE '${random.pick(ZONES)}')`;
    const byFamily: Record<ScalarKind['family'], Leaf[]> = {
      integer: as(type, ...cast('DOUBLE', 'FLOAT', 'HUGEINT', 'DECIMAL(30, 2)'), `${sql}::HUGEINT + 1`, `${sql} % 3`),
      real: as(type, ...cast('DOUBLE', 'FLOAT'), `-${sql}`, `abs(${sql})`, `floor(${sql})`),
      text: [...as(type, `lower(${sql})`, `${sql} || ''`, `left(${sql}, 1)`), ...as('int32', ...cast('INTEGER'))],
      boolean: as('int32', `${sql}::INTEGER`),
      bytes: as('int32', `octet_length(${sql})`),
      time: [
        ...as('timestamp', trunc(sql), trunc(sql), trunc(trunc(sql)), trunc(zoned), zoned, `${sql} + INTERVAL 1 DAY`),
        ...as('timestamp', `${sql}::TIMESTAMP`, `${sql}::TIMESTAMPTZ`, `${sql}::TIMESTAMP::TIMESTAMP_S::TIMESTAMP`),
        ...as(type === 'date' ? 'date' : 'timestamp', `time_bucket(INTERVAL 1 DAY, ${sql})`),
        ...as('date', `${sql}::DATE`, `${trunc(sql)}::DATE`, `${zoned}::DATE`, `strftime(${sql}, '%Y-%m-%d')::DATE`),
        ...as('int32', `month(${sql})`, `year(${sql}) - 2024`, `extract(dow FROM ${sql})`),
        ...as('millis', `epoch_ms(${sql})`),
      ],
    };
    const instant = `epoch_ms(${sql})`;
    if (type === 'millis')
      return random.pick([...as('timestamp', instant, trunc(instant)), ...as('date', `${instant}::DATE`)]);
    const counted = type === 'int32' ? as('timestamp', `to_timestamp(${sql})`, `make_timestamp(${sql})`) : [];
    const fallback = typedLiteral(type, random.pick(kindOf(type).values));
    return random.pick([
      ...byFamily[kindOf(type).family],
      ...counted,
      ...as(type, `coalesce(${sql}, ${fallback})`),
      ...as('string', `${sql}::VARCHAR`),
    ]);
  }
}
