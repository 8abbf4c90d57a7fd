import { readFileSync } from 'node:fs';
import { Duration } from 'aws-cdk-lib';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { newStack, resource, spell, synth } from './stack';

const stack = newStack();
const { lake, template } = synth(
  { alarmActions: [new SnsAction(new Topic(stack, 'Pager'))], lagThreshold: Duration.minutes(2) },
  stack,
);

test.each([
  ['DeadLetters', 'Maximum ApproximateNumberOfMessagesVisible of <LakeDeadLetters>', 1],
  ['RejectedUploads', 'Sum UploadsRejected of Test-Lake', 1],
  ['IngestLag', 'Maximum IngestLag of Test-Lake', 120_000],
  ['OldestUpload', 'Maximum ApproximateAgeOfOldestMessage of <LakeQueue>', 120],
  ['MaintenanceFailures', 'Sum Errors of <LakeMaintenanceFunction>', 1],
])('the alarm %s watches the %s', (id, watched, Threshold) => {
  const { Properties } = resource(template, 'AWS::CloudWatch::Alarm', `LakeAlarms${id}`);
  expect(`${Properties.Statistic} ${Properties.MetricName} of ${spell(Properties.Dimensions[0].Value)}`).toContain(
    watched,
  );
  expect(Properties).toMatchObject({
    Threshold,
    ComparisonOperator: 'GreaterThanOrEqualToThreshold',
    TreatMissingData: 'notBreaching',
  });
  expect(Properties.AlarmActions.map(spell)).toEqual(['<Pager>']);
});

test('the dashboard shows every alarm, and just the metrics that the functions emit', () => {
  const { widgets } = JSON.parse(spell(resource(template, 'AWS::CloudWatch::Dashboard').Properties.DashboardBody));
  expect(widgets[0].properties.alarms).toHaveLength(Object.keys(lake.alarms).length);
  const shown = widgets
    .flatMap(({ properties }: any) => properties.metrics ?? [])
    .flatMap(([namespace, name]: string[]) => (namespace === 'Wirelake' ? [name] : []));
  const source = ['ingest', 'maintenance'].map((name) => readFileSync(`functions/${name}.ts`, 'utf8')).join();
  expect(new Set(shown)).toEqual(new Set([...source.matchAll(/addMetric\('(\w+)'/g)].map(([, name]) => name)));
});

test('the dashboard can be turned off', () => {
  synth({ dashboard: false }).template.resourceCountIs('AWS::CloudWatch::Dashboard', 0);
});
