interface Token {
  readonly text: string;
  readonly start: number;
}

const TOKEN = /\/\/.*|\/\*[\s\S]*?\*\/|("(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|[\w.]+|\S)/g;
const CLOSERS: Readonly<Record<string, string>> = { '{': '}', '[': ']', '(': ')' };
const OPTIONS_TYPE = /^\.?google\.protobuf\.\w+Options$/;

/**
 * A .proto file without what no table uses and other files may define: custom options, their declarations, and
 * services. They become spaces, so that a compiler's errors keep their places.
 */
export function stripOptions(text: string): string {
  const tokens = [...text.matchAll(TOKEN)].flatMap((match) => (match[1] ? { text: match[1], start: match.index } : []));
  const cuts: [from: number, to: number][] = [];
  for (let at = 0, depth = 0; at < tokens.length; at++) {
    const word = tokens[at].text;
    const startsStatement = at === 0 || [';', '{', '}'].includes(tokens[at - 1].text);
    if (word === '{') depth++;
    else if (word === '}') depth--;
    else if (word === '[') at = cutCompactOptions(tokens, at, cuts);
    else if (startsStatement && word === 'option') {
      const end = find(tokens, at, [';']);
      if (end < tokens.length && isCustom(tokens, at + 1)) cuts.push([at, end]);
      at = end;
    } else if (startsStatement && tokens[at + 2]?.text === '{' && isUnusedBlock(word, tokens[at + 1].text, depth)) {
      const end = find(tokens, at + 3, ['}']);
      if (end < tokens.length) cuts.push([at, end]);
      at = end;
    }
  }

  let kept = 0;
  const parts = cuts.map(([from, to]) => {
    const before = text.slice(kept, tokens[from].start);
    kept = tokens[to].start + tokens[to].text.length;
    return before + blank(text.slice(tokens[from].start, kept));
  });
  return parts.join('') + text.slice(kept);
}

export function blank(text: string): string {
  return text.replace(/[^\n]/g, ' ');
}

function isUnusedBlock(keyword: string, name: string, depth: number): boolean {
  return keyword === 'service' ? depth === 0 : keyword === 'extend' && OPTIONS_TYPE.test(name);
}

/** Whether the option whose name starts at `at` has an extension in that name. */
function isCustom(tokens: readonly Token[], at: number): boolean {
  return tokens[find(tokens, at, ['(', '=', ';', ']'])]?.text === '(';
}

/** The first of `stops` from `from` on that is in no bracket, or the number of tokens. */
function find(tokens: readonly Token[], from: number, stops: readonly string[]): number {
  const open: string[] = [];
  for (let at = from; at < tokens.length; at++) {
    const { text } = tokens[at];
    if (open.length === 0 && stops.includes(text)) return at;
    if (text === open.at(-1)) open.pop();
    else if (Object.hasOwn(CLOSERS, text)) open.push(CLOSERS[text]);
  }
  return tokens.length;
}

/** Cuts the custom options out of the `[...]` at `start`, each with one comma. Returns where the list ends. */
function cutCompactOptions(tokens: readonly Token[], start: number, cuts: [number, number][]): number {
  const end = find(tokens, start + 1, [']']);
  if (end === tokens.length) return end;
  const found: [number, number][] = [];
  let hasKept = false;
  for (let from = start + 1; from < end; ) {
    const stop = find(tokens, from, [',', ']']);
    if (!isCustom(tokens, from)) hasKept = true;
    else found.push(hasKept ? [from - 1, stop - 1] : [from, stop]);
    from = stop + 1;
  }
  if (hasKept) cuts.push(...found);
  else if (found.length > 0) cuts.push([start, end]);
  return end;
}
