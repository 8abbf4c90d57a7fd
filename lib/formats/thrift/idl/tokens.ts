import { ConfigError } from '../../../schema/errors';

const PATTERNS = {
  blank: /\s+|(?:#|\/\/)[^\n]*|\/\*.*?\*\//sy,
  // A hyphen may come from the name of an included file.
  word: /[A-Za-z_][\w.-]*/y,
  double: /[+-]?(?:\d*\.\d+(?:[eE][+-]?\d+)?|\d+[eE][+-]?\d+)/y,
  integer: /[+-]?(?:0[xX][\dA-Fa-f]+|\d+)/y,
  string: /"[^"\\]*(?:\\.[^"\\]*)*"|'[^'\\]*(?:\\.[^'\\]*)*'/sy,
  symbol: /[:;,{}()=<>[\]*&]/y,
  end: /$/y,
};
const KINDS = Object.keys(PATTERNS) as (keyof typeof PATTERNS)[];

/** Types, constants and `xsd_attrs` inside one another. */
const MAX_NESTING = 200;

export interface Token {
  readonly kind: keyof typeof PATTERNS;
  readonly text: string;
  readonly line: number;
  readonly column: number;
}

/** The tokens of a .thrift file, read one ahead. Every failure is a `ConfigError` with the line and column. */
export class Tokens {
  next: Token;
  private readonly text: string;
  private offset = 0;
  private line = 1;
  private lineStart = 0;
  private depth = 0;
  /** The first string that holds a line break. After a failure, it is the likely cause. */
  private runaway?: Token;

  constructor(
    private readonly path: string,
    text: string,
  ) {
    this.text = text.replace(/\r\n?/g, '\n');
    this.next = this.scan();
  }

  take(): Token {
    const token = this.next;
    this.next = this.scan();
    return token;
  }

  /** Takes the next token if it is one of these words or symbols. */
  accept(...texts: string[]): string | undefined {
    return texts.includes(this.next.text) ? this.take().text : undefined;
  }

  expect(text: string): void {
    if (!this.accept(text)) this.unexpected(`"${text}"`);
  }

  takeKind(kind: Token['kind'], what: string): Token {
    return this.next.kind === kind ? this.take() : this.unexpected(what);
  }

  /** Reads items up to `closer`, and takes that. Each item may end with a comma or a semicolon. */
  itemsUntil<Item>(closer: string, read: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.accept(closer)) {
      if (this.next.kind === 'end') this.unexpected(`"${closer}"`);
      items.push(this.nested(read));
      this.accept(',', ';');
    }
    return items;
  }

  nested<Item>(read: () => Item): Item {
    if (++this.depth > MAX_NESTING) this.fail(this.next, `the nesting is deeper than ${MAX_NESTING} levels`);
    const item = read();
    this.depth--;
    return item;
  }

  unexpected(what: string): never {
    const { kind, text } = this.next;
    const found = kind === 'end' ? 'the end of the file' : JSON.stringify(text.slice(0, 40));
    return this.fail(this.next, `expected ${what}, but found ${found}`);
  }

  fail({ line, column }: Pick<Token, 'line' | 'column'>, problem: string): never {
    const hint = this.runaway ? ` A string on line ${this.runaway.line} may lack its closing quote.` : '';
    throw new ConfigError(`${this.path}:${line}: ${problem} (column ${column}).${hint}`);
  }

  private scan(): Token {
    for (;;) {
      const token = this.match();
      const lines = token.text.split('\n');
      this.offset += token.text.length;
      if (lines.length > 1) {
        this.line += lines.length - 1;
        this.lineStart = this.offset - lines[lines.length - 1].length;
        if (token.kind === 'string') this.runaway ??= token;
      }
      if (token.kind !== 'blank') return token;
    }
  }

  private match(): Token {
    const { text, offset, line } = this;
    const column = offset - this.lineStart + 1;
    for (const kind of KINDS) {
      PATTERNS[kind].lastIndex = offset;
      const found = PATTERNS[kind].exec(text);
      if (found) return { kind, text: found[0], line, column };
    }
    return this.fail({ line, column }, whyNoToken(text.slice(offset, offset + 2)));
  }
}

function whyNoToken(start: string): string {
  if (start === '/*') return 'a comment has no closing */';
  if (/^["']/.test(start)) return 'a string has no closing quote';
  if (start.includes('\0')) return 'there is a zero byte: save the file as UTF-8';
  const [character] = start;
  const code = character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0');
  return `${JSON.stringify(character)} (U+${code}) may stand only in a comment or a string`;
}

export function integerOf({ text }: Token): bigint {
  const magnitude = BigInt(text.replace(/^[+-]/, ''));
  return text.startsWith('-') ? -magnitude : magnitude;
}

const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };

/** A backslash before any other character stays, as the patterns in annotations need. */
export function stringOf({ text }: Token): string {
  return text.slice(1, -1).replace(/\\([nrt"'\\])/g, (_, escaped: string) => ESCAPES[escaped] ?? escaped);
}
