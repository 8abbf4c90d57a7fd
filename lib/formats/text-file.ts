import { readFileSync } from 'node:fs';

/** The UTF-16 that text is in, if its byte-order mark or its zeros show one. */
export function utf16Of(head: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const start = head.toString('latin1', 0, 4);
  if (/^(\xff\xfe|[^\0]\0[^\0]\0)/.test(start)) return 'utf-16le';
  return /^(\xfe\xff|\0[^\0]\0[^\0])/.test(start) ? 'utf-16be' : undefined;
}

/** A file of settings or a schema, in UTF-8 or UTF-16, without its byte-order mark. */
export function readTextFile(path: string): string {
  const bytes = readFileSync(path);
  return new TextDecoder(utf16Of(bytes) ?? 'utf-8').decode(bytes);
}
