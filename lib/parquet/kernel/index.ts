// The kernel's entry points. These sources are AssemblyScript: see scripts/build-kernel.js.

export { blockHolds, blockOf, filterRoom, writeFilter } from './bloom/filter';
export { xxh64 } from './bloom/xxh64';
export * from './json/exports';
export * from './keys/exports';
export { clearLeaves, createLeaves, defineLeaf, leafBytes } from './leaves/leaf';
export { allocate, release, resize } from './leaves/memory';
export { closeChunk, countElements, nextPage, openChunk } from './pages/chunk';
export { emptyLeaf, fillLeaf } from './vectors/fill-leaf';
export { pathToElements, pathToRows, pathToValues, reachedCount, releasePath } from './vectors/path';
export * from './wire/exports';
