const STRING_OR_BRACE = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]/g;
const QUOTE = 34;
const SPACE = 32;

/** The first key that comes twice in one object, at any depth, of valid JSON. `parsed` has only its last value. */
export function repeatedKey(text: string, parsed: unknown): string | undefined {
  if (possibleKeys(text) === countKeys(parsed)) return undefined;
  const open: Set<string>[] = [];
  for (const [token, string, colon] of text.matchAll(STRING_OR_BRACE)) {
    if (token === '{') open.push(new Set());
    else if (token === '}') open.pop();
    else if (colon) {
      const key: string = JSON.parse(string);
      const seen = open[open.length - 1];
      if (seen.has(key)) return key;
      seen.add(key);
    }
  }
  return undefined;
}

/** Never fewer than the keys in the text: the colons after a quote or white space. */
function possibleKeys(text: string): number {
  let count = 0;
  for (let at = text.indexOf(':'); at >= 0; at = text.indexOf(':', at + 1)) {
    const before = text.charCodeAt(at - 1);
    if (before === QUOTE || before <= SPACE) count++;
  }
  return count;
}

function countKeys(json: unknown): number {
  if (typeof json !== 'object' || json === null) return 0;
  const isList = Array.isArray(json);
  let count = 0;
  for (const value of isList ? json : Object.values(json)) count += countKeys(value) + (isList ? 0 : 1);
  return count;
}
