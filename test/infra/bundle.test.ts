import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { App } from 'aws-cdk-lib';
import { duckdbBinding } from '../../lib/infra/duckdb-binding';
import { scratchFolders } from '../support/cli';
import { newStack, resource, synth } from './stack';

const scratch = scratchFolders();

/** Each function's folder, outside the project so that nothing can load from its node_modules. */
function bundle() {
  const outdir = scratch();
  const app = new App({ outdir, context: { 'wirelake:platform': `${process.platform}-${process.arch}` } });
  const { template } = synth({}, newStack(app));
  const hashes = ['Deploy', 'Ingest', 'Query'].map((name) =>
    resource(template, 'AWS::Lambda::Function', `Lake${name}`).Properties.Code.S3Key.replace('.zip', ''),
  );
  const [deploy, ingest, query] = hashes.map((hash) => join(outdir, `asset.${hash}`));
  return { hashes, folders: { deploy, ingest, query } };
}

describe('bundles', () => {
  let built: ReturnType<typeof bundle>;
  beforeAll(() => {
    built = bundle();
  });

  test.each(['deploy', 'ingest', 'query'] as const)('%s loads by itself', (name) => {
    const script = 'typeof require("./index.js").handler';
    const options = { cwd: built.folders[name], env: { LAKE_BUCKET: 'lake' } };
    expect(`${execFileSync(process.execPath, ['-p', script], options)}`.trim()).toBe('function');
  });

  test('only the query function carries DuckDB', () => {
    const { ingest, query } = built.folders;
    expect(readdirSync(ingest)).toEqual([
      'convert-worker.js',
      'index.js',
      'kernel.wasm',
      'parquet_wasm_bg.wasm',
      'tables.json',
      'zstd.wasm',
    ]);
    expect(Object.keys(JSON.parse(readFileSync(join(ingest, 'tables.json'), 'utf8')))).toEqual(['documents', 'people']);
    expect(readdirSync(join(query, 'node_modules/@duckdb'))).toEqual([
      `node-bindings-${process.platform}-${process.arch}`,
    ]);
  });

  test('a second synth gives the same hashes', () => {
    expect(bundle().hashes).toEqual(built.hashes);
  });
});

describe("DuckDB's binding", () => {
  const name = '@duckdb/node-bindings-linux-arm64';
  const cached = `cache/wirelake/@duckdb-node-bindings-linux-arm64@2.0.0`;

  function find(installedVersion: string, platform = 'linux-arm64') {
    const folder = scratch({
      'node_modules/@duckdb/node-bindings/package.json': JSON.stringify({ optionalDependencies: { [name]: '2.0.0' } }),
      [`node_modules/${name}/package.json`]: JSON.stringify({ version: installedVersion }),
      [`${cached}/package.json`]: JSON.stringify({ version: '2.0.0' }),
    });
    jest.replaceProperty(process, 'env', { ...process.env, XDG_CACHE_HOME: join(folder, 'cache') });
    return { folder, found: duckdbBinding(join(folder, 'node_modules/@duckdb/node-bindings/duckdb.js'), platform) };
  }
  afterEach(() => jest.restoreAllMocks());

  test("is the installed one if that has its loader's version", () => {
    const { folder, found } = find('2.0.0');
    expect(found).toEqual({ name, folder: join(folder, 'node_modules', name) });
  });

  test('comes from the cache otherwise', () => {
    const { folder, found } = find('1.0.0');
    expect(found).toEqual({ name, folder: join(folder, cached) });
  });

  test('is refused for an unknown platform', () => {
    expect(() => find('2.0.0', 'linux-mips')).toThrow('"linux-mips". Choose from: linux-arm64.');
  });
});
