/** The kernel's one import: writes a number as JavaScript spells it, and returns the length. See load-kernel.ts. */
export declare function writeDouble(number: f64, out: usize): usize;
