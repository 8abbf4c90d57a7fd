import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { newStack, ownKeyAndBucket, synth } from '../infra/stack';
import { scratchFolders } from '../support/cli';
import { pythonWith } from '../support/python';

const scratch = scratchFolders();

/** CDK makes every function depend on its role and the role's policy. Naming the role again is redundant, and harmless. */
const ROLE_DEPENDENCY = /:W3005:'\w+' dependency already enforced by a 'GetAtt' at 'Resources\/\w+\/Properties\/Role'$/;
/** The exit status for warnings and no errors. */
const WARNINGS = 4;

test('cfn-lint finds no fault, with default props or with a customer key and an existing bucket', () => {
  const stack = newStack();
  const files = Object.entries({ default: synth(), custom: synth(ownKeyAndBucket(stack), stack) }).map(
    ([name, { template }]) => {
      const file = join(scratch(), `${name}.json`);
      writeFileSync(file, JSON.stringify(template));
      return file;
    },
  );
  const python = pythonWith('cfn-lint', join(__dirname, 'cfn-lint-requirements.txt'));
  // It checks against the resource schemas in its own package, and calls nothing.
  const { status, stdout, stderr } = spawnSync(
    join(dirname(python), 'cfn-lint'),
    ['--format', 'parseable', '--regions', 'us-east-1', '--template', ...files],
    { encoding: 'utf8' },
  );
  const findings = (stdout + stderr).split(/\r?\n/).filter((line) => line && !ROLE_DEPENDENCY.test(line));
  expect(findings).toEqual([]);
  expect([0, WARNINGS]).toContain(status);
});
