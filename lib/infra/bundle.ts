import { createHash } from 'node:crypto';
import { copyFileSync, cpSync, existsSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { AssetHashType, BundlingOutput, DockerImage } from 'aws-cdk-lib';
import { Code } from 'aws-cdk-lib/aws-lambda';
import { buildSync } from 'esbuild';
import { duckdbBinding } from './duckdb-binding';

export interface Bundle {
  /** Each script's name in the bundle, and its source relative to the package. `index` exports the handler. */
  readonly entries: Readonly<Record<string, string>>;
  /** Text files to put beside the scripts, by name. */
  readonly files?: Readonly<Record<string, string>>;
  /** The `<os>-<cpu>` that native code must run on. */
  readonly platform: string;
}

/** The package ships its TypeScript, which esbuild prunes far better than compiled CommonJS. */
const PACKAGE_ROOT = packageRoot(__dirname);

function packageRoot(folder: string): string {
  const found = existsSync(join(folder, 'package.json')) || dirname(folder) === folder;
  return found ? folder : packageRoot(dirname(folder));
}

const KERNEL = 'kernel.wasm';

/** Scripts that read WebAssembly from their own folder, and the file that each reads. */
const WASM_FILES = {
  'parquet-wasm/node/parquet_wasm.js': 'parquet_wasm_bg.wasm',
  'zstd-wasm/dist/common/index.node.js': 'zstd.wasm',
};

export const sha256 = (text: string): string => createHash('sha256').update(text).digest('hex');

/** A function's code, built on this machine at synth and named by its content. */
export function bundledCode(bundle: Bundle): Code {
  return Code.fromAsset(join(PACKAGE_ROOT, 'functions'), {
    assetHashType: AssetHashType.OUTPUT,
    bundling: {
      // CDK asks for an image, but turns to it only if local bundling returns false.
      image: DockerImage.fromRegistry('scratch'),
      // CDK reuses an asset whose options are equal as JSON, and cannot see into the closure below.
      environment: { BUNDLE: sha256(JSON.stringify(bundle)) },
      outputType: BundlingOutput.NOT_ARCHIVED,
      local: {
        tryBundle(folder: string): boolean {
          writeBundle(bundle, folder);
          return true;
        },
      },
    },
  });
}

export function writeBundle({ entries, files = {}, platform }: Bundle, folder: string): void {
  const { metafile } = buildSync({
    absWorkingDir: PACKAGE_ROOT,
    entryPoints: Object.entries(entries).map(([out, source]) => ({ in: `./${source}`, out })),
    outdir: folder,
    bundle: true,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    mainFields: ['module', 'main'],
    // Schemas are compiled at synth, so no function needs a format's compiler.
    external: ['@duckdb/node-bindings-*', './compile-schema'],
    // Identifiers stay: errors are named after their classes, and stack traces need no source map.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 500,
    // The same code results in a clone and in node_modules, where esbuild ignores tsconfig.json.
    tsconfigRaw: { compilerOptions: { strict: true, useDefineForClassFields: true } },
    metafile: true,
    logLevel: 'silent',
  });
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);

  // A function carries a library's binary only if its scripts hold the code that loads it.
  const bundled = Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs));
  const find = (ending: string): string | undefined => {
    const path = bundled.find((input) => input.endsWith(ending));
    return path && resolve(PACKAGE_ROOT, path);
  };
  for (const [loader, binary] of Object.entries(WASM_FILES)) {
    const path = find(loader);
    if (path) copyFileSync(join(dirname(path), binary), join(folder, binary));
  }
  if (find('lib/parquet/load-kernel.ts')) copyFileSync(join(PACKAGE_ROOT, 'dist', KERNEL), join(folder, KERNEL));
  const duckdb = find('@duckdb/node-bindings/duckdb.js');
  if (duckdb) {
    const binding = duckdbBinding(duckdb, platform);
    cpSync(binding.folder, join(folder, 'node_modules', binding.name), { recursive: true, dereference: true });
  }
}
