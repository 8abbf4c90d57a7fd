import { isMany } from './access';
import type { Family } from './statements';

const DIRECTIONS = ['', 'DESC', 'NULLS FIRST', 'DESC NULLS FIRST'];

/** The top few by one or two keys, or any few that match, for the search that stops early and reads the keys first. */
export const firstRows: Family = ({ from, scope }, { random, make, values, where }) => {
  const plain = scope.filter((term) => typeof term.type === 'string' && !isMany(term));
  const key = () => (random.below(3) ? random.pick(plain) : make.leaf(scope)).sql;
  const filter = () => random.pick(['', '', where(plain), where(scope), `WHERE x.id % 3 <> ${random.below(3)}`]);
  const [limit, offset] = [1 + random.below(5), random.pick([0, 0, 1, 6])];
  const cut = `LIMIT ${limit} OFFSET ${offset}`;
  const [first, direction] = [key(), random.pick(DIRECTIONS)];
  const source = random.pick([from, from, `(FROM ${from} ${filter()}) x`, 'w x']);
  const start = `${source === 'w x' ? `WITH w AS (SELECT x.* FROM ${from} ${filter()})` : ''} SELECT`;
  const rows = `FROM ${source} ${filter()}`;
  if (random.below(5) === 0) return { sql: `${start} x.id, ${values(scope)} ${rows}`, slice: { limit, offset } };

  const sql = random.pick([
    `${start} * ${rows} ORDER BY ${first} ${direction}, x.id DESC ${cut}`,
    `${start} ${values(scope)} ${rows} ORDER BY ${first} ${direction}, ${key()} ${random.pick(DIRECTIONS)}, x.id ${cut}`,
    `${start} *, ${first} AS k ${rows} ORDER BY ${scope.length + 1} ${direction}, 1 ${cut}`,
    `${start} x.id AS n, ${first} AS id, x.one ${rows} ORDER BY id ${direction}, n ${cut}`,
    // Any of the rows that tie may come, so only their keys are compared.
    `SELECT k IS NULL, CASE WHEN k::VARCHAR <> '-0.0' THEN k::VARCHAR WHEN k IS NOT NULL THEN '0.0' END
      FROM (${start} ${first} AS k ${rows} ORDER BY k ${direction} ${cut}) ORDER BY k`,
  ]);
  return { sql, isOrdered: true };
};
