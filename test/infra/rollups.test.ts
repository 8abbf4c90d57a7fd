import { permissions, resource, synth } from './stack';

const rollups = { names: { sql: 'SELECT name, count(*) AS n FROM people GROUP BY name', schedule: 'rate(5 minutes)' } };

test('a rollup has a schedule, a Glue entry, and a function that can write nothing else', () => {
  const { template } = synth({ rollups });
  expect(resource(template, 'AWS::Events::Rule', 'LakeRollupSchedule').Properties).toMatchObject({
    ScheduleExpression: 'rate(5 minutes)',
    Targets: [{ Input: '{"rollup":"names"}' }],
  });
  template.hasResourceProperties('AWS::Glue::Table', { TableInput: { Name: 'names' } });
  const writes = permissions(template, 'LakeRollup').filter((line) => /^s3:(?!Get|List)/.test(line));
  expect(writes).toContainEqual(expect.stringMatching(/^s3:PutObject /));
  expect(writes.filter((line) => !line.endsWith('/tables/names/*'))).toEqual([]);
});

test.each([
  ['SELECT nmae FROM people', /names.*nmae/s],
  ['SELECT * FROM persons', /names.*persons/s],
  ['DELETE FROM people', /names.*SELECT/s],
])('%s fails at synth', (sql, message) => {
  expect(() => synth({ rollups: { names: { ...rollups.names, sql } } })).toThrow(message);
});
