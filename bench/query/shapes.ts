import type { RowQuery } from '../../lib/query/language/query';

/** One everyday query. Without `rows`, the rows route has no way to ask it. */
export interface Shape {
  readonly name: string;
  readonly sql: string;
  readonly rows?: RowQuery;
}

const FEW = ['time', 'request_id', 'status'];

function filtered(name: string, where: string, { select, limit }: { select?: string[]; limit?: number } = {}): Shape {
  return {
    name,
    sql: `SELECT ${select ?? '*'} FROM logs WHERE ${where} ${limit ? `LIMIT ${limit}` : ''}`,
    rows: { select, where, limit },
  };
}

/** For a table of log lines, 20 days long and partitioned by day. `id` and `elapsed` are those of one of its rows. */
export function shapes(id: string, elapsed: number): Shape[] {
  const period = (name: string, where: string): Shape =>
    filtered(name, `(${where}) AND status <> 200`, { select: FEW });
  const hours = (day: string): string => `time >= '2025-01-${day} 10:00:00' AND time < '2025-01-${day} 12:00:00'`;
  const latest = (name: string, key: string): Shape => ({
    name,
    sql: `FROM logs ORDER BY ${key} DESC LIMIT 10`,
    rows: { orderBy: [`${key} desc`], limit: 10 },
  });
  return [
    filtered('Cheap: two hours, three columns', hours('05'), { select: FEW }),
    { name: '`count(*)` by day', sql: 'SELECT time_day, count(*) FROM logs GROUP BY 1' },
    { name: '`min` and `max`', sql: 'SELECT min(elapsed_us), max(elapsed_us) FROM logs' },
    latest('The latest 10', 'time'),
    latest('The top 10', 'elapsed_us'),
    filtered('A filter with `LIMIT`', 'status = 500', { limit: 10 }),
    filtered('A selective filter', `elapsed_us = ${elapsed}`),
    filtered('A look-up', `request_id = '${id}'`),
    period('`time::DATE IN`', "time::DATE IN ('2025-01-03', '2025-01-17')"),
    period('An `OR` of ranges', `${hours('03')} OR ${hours('17')}`),
    period('`time_bucket`', "time_bucket(INTERVAL 1 DAY, time) = '2025-01-03'"),
    {
      name: 'A filter beside `unnest`',
      sql: `SELECT request_id, label FROM logs, unnest(map_keys(labels)) AS u(label) WHERE ${hours('05')} AND status <> 200`,
    },
  ];
}
