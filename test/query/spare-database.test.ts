import { withEngine } from '../../lib/query/scan/engine';

test('each statement gets a database in which nothing has run, with its own limit on memory', async () => {
  const statement = (mebibytes: number) =>
    withEngine({ forUserSql: true, memoryBytes: mebibytes << 20 }, async ({ connection, scratch }) => {
      await connection.run('CREATE TABLE left_behind (n INTEGER)');
      const limit = await connection.runAndReadAll("SELECT current_setting('memory_limit')");
      expect(limit.value(0, 0)).toBe(`${mebibytes}.0 MiB`);
      return scratch;
    });
  const folders: string[] = [];
  for (const mebibytes of [64, 64, 64, 32]) folders.push(await statement(mebibytes));
  folders.push(...(await Promise.all([32, 32].map(statement))));
  expect(new Set(folders).size).toBe(6);
});
