// The kernel's entry points. These sources are AssemblyScript: see scripts/build-kernel.js.
export {};
