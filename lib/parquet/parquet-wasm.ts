export type ParquetWasm = typeof import('parquet-wasm/node');

let loaded: ParquetWasm | undefined;

/** parquet-wasm compiles 5 MB of WebAssembly as it loads, so it is loaded at first use. Its objects must be freed by hand. */
export function parquetWasm(): ParquetWasm {
  loaded ??= require('parquet-wasm/node') as ParquetWasm;
  return loaded;
}
