/** A folder's name as the start of its keys: empty, or ending in one slash. */
export function folderPrefix(folder: string): string {
  return folder === '' || folder.endsWith('/') ? folder : `${folder}/`;
}

/** S3's order, by UTF-8 bytes, which past U+D7FF is not JavaScript's. */
export function compareKeys(a: string, b: string): number {
  if (/[\ud800-\udfff]/.test(a + b)) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b ? -1 : Number(a > b);
}
