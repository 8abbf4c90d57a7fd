import { QueryError } from '../errors';

/** A word, a string or a sign, or else a pair of brackets and what they hold. */
interface Token {
  /** In upper case. */
  readonly text: string;
  readonly start: number;
  end: number;
  readonly inner: Token[];
}

/** An expression after a PIVOT's ON that has no list of values. */
export interface OpenPivot {
  /** Where the list belongs. */
  readonly end: number;
  readonly expression: string;
  /** A SELECT of the expression's values, as text. */
  readonly valuesSql: string;
}

const TOKEN =
  /--.*|\/\*[\s\S]*?(?:\*\/|$)|e'(?:\\.|[^'\\])*'?|'[^']*'?|"[^"]*"?|(\$\w*\$)[\s\S]*?(?:\1|$)|[\w$\P{ASCII}]+|\S/giu;
const MAX_DEPTH = 200;
const AFTER_STATEMENT = /^(UNION|EXCEPT|INTERSECT|;)$/;
const AFTER_EXPRESSIONS = /^(USING|GROUP|ORDER|LIMIT|OFFSET)$/;

/**
 * The open expressions in text that parses, each after those that it depends on. DuckDB gives no tree for such text,
 * so it is read here. Nothing rests on that for safety: whatever is made of it is checked as any statement is.
 */
export function openPivots(sql: string): OpenPivot[] {
  const textOf = (tokens: readonly Token[]): string => sql.slice(tokens[0]?.start, tokens.at(-1)?.end ?? 0);
  const search = (tokens: readonly Token[], outer: readonly string[]): OpenPivot[] =>
    tokens.flatMap((token, at) => {
      const isPivot = startsPivot(tokens, at);
      if (!isPivot && token.inner.length === 0) return [];
      const definitions = definitionsBefore(tokens, at);
      const scopes = definitions.length > 0 ? [textOf(definitions), ...outer] : outer;
      if (!isPivot) return search(token.inner, scopes);
      const statement = until(tokens.slice(at + 1), AFTER_STATEMENT);
      // Any earlier ON belongs to a join.
      const on = statement.map(({ text }) => text).lastIndexOf('ON');
      if (on < 0) return [];
      const expressions = splitAtCommas(until(statement.slice(on + 1), AFTER_EXPRESSIONS));
      const open = expressions.filter((each) => each.length > 0 && !each.some(({ text }) => text === 'IN'));
      return open.map((each) => {
        const expression = textOf(each);
        const select = `SELECT DISTINCT (${expression})::VARCHAR FROM ${textOf(statement.slice(0, on))}`;
        const valuesSql = scopes.reduce((inner, scope) => `${scope} FROM (${inner})`, select);
        return { end: each[each.length - 1].end, expression, valuesSql };
      });
    });
  return search(tokensOf(sql), []).sort((a, b) => a.end - b.end);
}

function tokensOf(sql: string): Token[] {
  const open: Token[] = [{ text: '', start: 0, end: sql.length, inner: [] }];
  for (const { 0: text, index: start } of sql.matchAll(TOKEN)) {
    if (/^(--|\/\*)/.test(text)) continue;
    const token = { text: text.toUpperCase(), start, end: start + text.length, inner: [] };
    if (/^[)\]}]$/.test(text) && open.length > 1) (open.pop() as Token).end = token.end;
    else open[open.length - 1].inner.push(token);
    if (/^[([{]$/.test(text)) open.push(token);
    if (open.length > MAX_DEPTH) throw new QueryError(`sql: with a PIVOT, brackets may nest ${MAX_DEPTH} deep.`);
  }
  return open[0].inner;
}

/** Not for a name, nor for the form `table PIVOT (... FOR ...)`, which always lists its values. */
function startsPivot(tokens: readonly Token[], at: number): boolean {
  if (!/^PIVOT(_WIDER)?$/.test(tokens[at].text) || /^(\.|AS)$/.test(tokens[at - 1]?.text)) return false;
  return !tokens[at + 1]?.inner.some(({ text }) => text === 'FOR');
}

/** A leading WITH, as far as its common table expressions are complete before the token `at`. */
function definitionsBefore(tokens: readonly Token[], at: number): Token[] {
  let length = 0;
  for (let index = 1; tokens[0].text === 'WITH' && index < at; index++) {
    if (tokens[index].text !== '(' || !/^(AS|MATERIALIZED)$/.test(tokens[index - 1].text)) continue;
    length = index + 1;
    if (tokens[length].text !== ',') break;
  }
  return tokens.slice(0, length);
}

function until(tokens: readonly Token[], stop: RegExp): readonly Token[] {
  const end = tokens.findIndex(({ text }) => stop.test(text));
  return end < 0 ? tokens : tokens.slice(0, end);
}

function splitAtCommas(tokens: readonly Token[]): Token[][] {
  const parts: Token[][] = [[]];
  for (const token of tokens) {
    if (token.text === ',') parts.push([]);
    else parts[parts.length - 1].push(token);
  }
  return parts;
}
