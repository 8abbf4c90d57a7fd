// The kernel's entry points. These sources are AssemblyScript: see scripts/build-kernel.js.
export { clearLeaves, createLeaves, defineLeaf, leafBytes, limitLeafBytes } from './leaves/leaf';
export { allocate, release, resize } from './leaves/memory';
export { closeChunk, countElements, nextPage, openChunk } from './pages/chunk';
