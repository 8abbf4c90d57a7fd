const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?Infinity|NaN|-?\d[\d.eE+-]*/g;

/**
 * `JSON.parse`, except that an integer which a double cannot hold comes back as a string of its digits. So do the
 * bare `Infinity` and `NaN` that DuckDB writes. Check that outside text is JSON first: on other text this is not linear.
 */
export function parseExactJson(text: string): unknown {
  return JSON.parse(
    text.replace(STRING_OR_NUMBER, (token) =>
      /^-?(\d+|Infinity|NaN)$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token,
    ),
  );
}
