import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startMiniStack } from '../e2e/harness/emulator';
import { emulatorEnvironment } from '../e2e/harness/environment';
import { jsonLines, ROOT, scratchFolders } from '../support/cli';

/* The README's own commands, run as a new user would: in empty folders, on the package as installed. */

const scratch = scratchFolders();
const readme = readFileSync(join(ROOT, 'README.md'), 'utf8');
let miniStack: Awaited<ReturnType<typeof startMiniStack>>;

beforeAll(async () => {
  miniStack = await startMiniStack(scratch());
});
afterAll(() => miniStack.stop());

/** The code block after a comment. The emulator is the README's, on a free port. */
function block(marker: string) {
  const [, code] = new RegExp(`<!-- ${marker} -->\\n\`\`\`\\w+\\n(.*?)\`\`\``, 's').exec(readme)!;
  return code.replaceAll('http://127.0.0.1:4566', miniStack.emulator.endpoint);
}

function shell(cwd: string, script: string) {
  const { endpoint, folder } = miniStack.emulator;
  // What `npm run` sets would tie the new project to this one.
  const inherited = Object.entries(emulatorEnvironment(endpoint, folder)).filter(
    ([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name),
  );
  const PATH = process.env
    .PATH!.split(':')
    .filter((entry) => !entry.includes('node_modules'))
    .join(':');
  const env = { ...Object.fromEntries(inherited), PATH, WIRELAKE: ROOT, npm_config_prefer_offline: 'true' };
  return new Promise<string>((done, fail) => {
    execFile('bash', ['-euo', 'pipefail', '-c', script], { cwd, env, maxBuffer: 2 ** 26 }, (error, stdout, stderr) =>
      error ? fail(new Error(`${script}\n${stdout}${stderr}`.slice(-6000))) : done(stdout),
    );
  });
}

const rowsIn = (output: string) =>
  jsonLines(
    output
      .split('\n')
      .filter((line) => line.startsWith('{"region"'))
      .join('\n'),
  );
const seconds = (rows: any[]) => rows.flatMap((row) => row.seconds ?? []).sort((a, b) => a - b);

test('installed from a git URL, the README leads from a .proto file to a query on the emulator', async () => {
  const folder = scratch({ 'call.proto': block('file: call.proto') });
  await shell(folder, block('run: install'));
  const local = rowsIn(await shell(folder, block('run: local')));
  expect([seconds(local), local.filter(({ total }) => total > 0).length]).toEqual([[96, 97, 98, 99, 100], 3]);
  expect(seconds(rowsIn(await shell(folder, block('run: emulator') + block('run: deploy'))))).toEqual([
    96, 97, 98, 99, 100,
  ]);
});

test("installed from npm pack, the construct deploys in the user's own app, and the command and the client work", async () => {
  const app = `const cdk = require('aws-cdk-lib');
    const stack = new cdk.Stack(new cdk.App(), 'Mine');
    const role = new cdk.aws_iam.Role(stack, 'Role', { assumedBy: new cdk.aws_iam.AccountRootPrincipal() });
    ${block('code: construct')}`;
  const types = `import { WirelakeClient } from 'wirelake/client';
    import type { WirelakeProps } from 'wirelake';
    const props: WirelakeProps = { tables: { calls: { schema: 'call.proto', framing: 'grpc' } } };
    export const rows: AsyncIterable<{ seconds: number }> = new WirelakeClient({ apiUrl: '' }).rows(Object.keys(props.tables)[0]);`;
  const folder = scratch({
    'call.proto': block('file: call.proto'),
    'app.js': app,
    'types.mts': types,
    'cdk.json': '{"app":"node app.js"}',
  });
  const cdk = `node "$WIRELAKE/node_modules/aws-cdk/bin/cdk" --no-notices`;
  await shell(
    folder,
    `npm init -y && npm install "./$(npm pack "$WIRELAKE" --silent | tail -n 1)"
     "$WIRELAKE/node_modules/.bin/tsc" --noEmit --strict --skipLibCheck --module nodenext types.mts
     node --input-type=module -e "import { WirelakeClient } from 'wirelake/client'; new WirelakeClient({ apiUrl: '', credentials: false })"
     npx wirelake init call.proto --sample calls.pb`,
  );
  const output = await shell(
    folder,
    `${block('run: emulator')}
     aws_stack() { npx wirelake "$@" --stack Mine; }
     (cd "$(mktemp -d -p .)" && ${cdk} bootstrap aws://000000000000/us-east-1) && ${cdk} deploy --require-approval never
     aws_stack upload calls calls.pb --wait && aws_stack upload calls calls.pb --wait
     aws_stack sql 'SELECT count(*) AS n FROM calls'`,
  );
  expect(jsonLines(output.slice(output.indexOf('{"status"')))).toMatchObject([
    { status: 'committed', rows: 100 },
    { rows: 100 },
    { n: 100 },
  ]);
});
