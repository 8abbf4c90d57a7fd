/* A rough look at a statement's text. It only picks a form or words a refusal: what runs is parsed and checked whole. */

const COMMENTS_AND_QUOTES =
  /--.*|\/\*[\s\S]*?(?:\*\/|$)|\be'(?:[^'\\]|\\[\s\S])*'|'[^']*'|"[^"]*"|\$(\w*)\$[\s\S]*?\$\1\$/gi;

/** The text in capitals and of the same length, with spaces for comments and `?` for what is quoted. */
export function bareText(sql: string): string {
  return sql
    .replace(COMMENTS_AND_QUOTES, (text) => (/^[-/]/.test(text) ? ' ' : '?').repeat(text.length))
    .replace(/[a-z]+/g, (word) => word.toUpperCase());
}

/** DuckDB takes DESCRIBE and SUMMARIZE for a SELECT, but makes a view of them only as a subquery. */
export function asSelect(sql: string): string {
  const bare = bareText(sql);
  if (!/^\s*(DESC|DESCRIBE|SHOW|SUMMARIZE)\b/.test(bare)) return sql;
  const end = bare.indexOf(';');
  return `FROM (${end < 0 ? sql : sql.slice(0, end)}\n)`;
}

export function isShowTables(sql: string): boolean {
  return /^\s*SHOW\s+TABLES[\s;]*$/.test(bareText(sql));
}

/** What follows EXPLAIN, at the same place in the text. Undefined for any other statement. */
export function explained(sql: string): string | undefined {
  const start = /^\s*EXPLAIN\b/.exec(bareText(sql))?.[0];
  return start && sql.slice(start.length).padStart(sql.length);
}
