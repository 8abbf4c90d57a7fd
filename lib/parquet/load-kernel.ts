import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const KERNEL_FILE = 'kernel.wasm';

/** The compiled kernel lies beside a function's scripts, and otherwise in the package's `dist`. */
function kernelPath(folder: string = __dirname): string {
  const found = [join(folder, KERNEL_FILE), join(folder, 'dist', KERNEL_FILE)].find((path) => existsSync(path));
  if (found) return found;
  if (existsSync(join(folder, 'package.json')) || dirname(folder) === folder) {
    throw new Error(`Wirelake's ${KERNEL_FILE} is missing. Run "npm run build" in ${folder}.`);
  }
  return kernelPath(dirname(folder));
}

/** Node has WebAssembly, but TypeScript declares it only for browsers. */
declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: { memory: { buffer: ArrayBuffer } } };
};

let compiled: object | undefined;

/** A new instance of the kernel, with a memory of its own. `Exports` are the entry points that the caller uses. */
export function instantiateKernel<Exports>(): Exports & { readonly memory: { readonly buffer: ArrayBuffer } } {
  compiled ??= new WebAssembly.Module(readFileSync(kernelPath()));
  // The one import: see kernel/wire/node.ts.
  const writeDouble = (number: number, out: number): number =>
    Buffer.from(exports.memory.buffer).write(String(number), out >>> 0, 'latin1');
  const { exports } = new WebAssembly.Instance(compiled, { node: { writeDouble } });
  return exports as Exports & typeof exports;
}
