import { DuckDBInstance } from '@duckdb/node-api';
import { seeded } from '../../bench/support/random';
import { defineTable } from '../../lib/config/define-table';
import { scratchFolders } from '../support/cli';
import { ingestBytes, newTable } from '../support/tables';
import { compare } from './compare';

/* Protobuf has no decimal with a scale, so these come from an Avro schema. Each width is stored in another way. */

const scratch = scratchFolders();
const OPERATORS = ['=', '<>', '<', '<=', '>', '>='];

test.each([
  [4, 2, ['-99.99', '-0.01', '0.00', '0.10', '1.00', '1.50', '99.99']],
  [18, 3, ['-999999999999999.999', '-0.001', '0.000', '1.500', '9007199254740.993', '999999999999999.999']],
  [
    30,
    10,
    ['-1844674407.3709551616', '-0.0000000001', '1.5000000000', '922337203.6854775808', '12345678901234567890.5'],
  ],
])('filters on a decimal(%i, %i) answer as plain DuckDB does', async (precision, scale, values) => {
  const type = { type: 'bytes', logicalType: 'decimal', precision, scale };
  const fields = [
    { name: 'id', type: 'int' },
    { name: 'price', type },
  ];
  const folder = scratch({ 'r.avsc': JSON.stringify({ type: 'record', name: 'R', fields }) });
  const definition = defineTable({ schema: 'r.avsc', input: 'csv' }, folder);
  const log = newTable();
  for (const [id, value] of values.entries())
    await ingestBytes(log, definition, Buffer.from(`id,price\n${id},${value}\n`));
  const table = { store: log.store, snapshot: (await log.latest())! };

  const instance = await DuckDBInstance.create(':memory:');
  const oracle = await instance.connect();
  await oracle.run(`CREATE TABLE t (id INTEGER, price DECIMAL(${precision}, ${scale}));
    INSERT INTO t VALUES ${values.map((value, id) => `(${id}, '${value}')`)}`);
  const random = seeded(precision);
  const constant = () => {
    const value = random.pick(values);
    return random.pick([value, value, `'${value}'`, `${value}5`, `${value}e0`, value.split('.')[0]]);
  };
  let pruned = 0;
  for (let turn = 0; turn < 15; turn++) {
    const test = random.below(4) ? `${random.pick(OPERATORS)} ${constant()}` : `IN (${constant()}, ${constant()})`;
    const sql = `FROM t WHERE price ${test}`;
    const verdict = await compare(async () => table, oracle, { family: 'decimal', sql, params: {} });
    expect({ sql, ...verdict }).toMatchObject({ sql, kind: 'same' });
    if (verdict.kind === 'same' && verdict.stats.rows > 0 && verdict.stats.filesRead < values.length) pruned++;
  }
  expect(pruned).toBeGreaterThan(0);
  oracle.closeSync();
  instance.closeSync();
});
