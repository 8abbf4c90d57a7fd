import type { Constant, Definition, Document, Enum, Field, TypeUse } from './syntax';
import { integerOf, stringOf, type Token, Tokens } from './tokens';

const BASE_TYPES = ['bool', 'byte', 'i8', 'i16', 'i32', 'i64', 'double', 'string', 'binary'];
const STATEMENTS = 'include cpp_include namespace const typedef enum struct union exception service'.split(' ');
/** Never names. The rarer words, such as `uuid` and `xsd_all`, count only where the grammar has them. */
const RESERVED = new Set([
  ...BASE_TYPES,
  ...STATEMENTS,
  ...'list set map required optional void oneway throws extends true false'.split(' '),
]);

/** Parses the grammar of Apache Thrift's compiler. Names are not resolved. `path` is for messages. */
export function parseIdl(path: string, text: string): Document {
  const tokens = new Tokens(path, text);
  const includes: Document['includes'][number][] = [];
  const types = new Map<string, Definition>();
  const constants = new Map<string, Constant>();
  const define = <Value>(names: Map<string, Value>, name: Token, value: Value): void => {
    if (names.has(name.text)) tokens.fail(name, `${name.text} is defined twice`);
    names.set(name.text, value);
  };

  while (tokens.next.kind !== 'end') {
    const { line } = tokens.next;
    const keyword = tokens.accept(...STATEMENTS) ?? tokens.unexpected('a definition, such as a struct or an enum');
    if (keyword === 'include' || keyword === 'cpp_include') {
      const name = stringOf(tokens.takeKind('string', "a file's name in quotes"));
      if (keyword === 'include') includes.push({ name, line });
    } else if (keyword === 'namespace') {
      if (!tokens.accept('*')) tokens.takeKind('word', 'a language or *');
      readName(tokens, 'a namespace');
    } else if (keyword === 'const') {
      readType(tokens);
      const name = readName(tokens, "a constant's name");
      tokens.expect('=');
      define(constants, name, readConstant(tokens));
    } else if (keyword === 'typedef') {
      const type = readType(tokens);
      define(types, readName(tokens, "a type's name"), { kind: 'typedef', type });
    } else if (keyword === 'enum') {
      define(types, readName(tokens, "an enum's name"), readEnum(tokens));
    } else if (keyword === 'service') {
      skipService(tokens);
    } else {
      const name = readName(tokens, `a name for the ${keyword}`);
      tokens.accept('xsd_all');
      const kind = keyword === 'union' ? keyword : 'struct';
      define(types, name, { kind, name: name.text, fields: readFields(tokens, '{', '}') });
    }
    skipAnnotations(tokens);
    tokens.accept(',', ';');
  }
  return { includes, types, constants };
}

function readName(tokens: Tokens, what: string): Token {
  if (RESERVED.has(tokens.next.text))
    tokens.fail(tokens.next, `expected ${what}, but found the reserved word "${tokens.next.text}"`);
  return tokens.takeKind('word', what);
}

function readEnum(tokens: Tokens): Enum {
  tokens.expect('{');
  let number = -1;
  const members = tokens.itemsUntil('}', (): [number, string] => {
    const name = readName(tokens, 'a member of the enum');
    number = tokens.accept('=') ? Number(integerOf(tokens.takeKind('integer', 'an integer'))) : number + 1;
    skipAnnotations(tokens);
    return [number, name.text];
  });
  return { kind: 'enum', members };
}

/** Implicit ids count down from `last`. As in Apache's compiler, every list restarts it, even that of `xsd_attrs`. */
function readFields(tokens: Tokens, opener: string, closer: string, last = { id: 0, plainId: 0 }): Field[] {
  tokens.expect(opener);
  last.id = 0;
  last.plainId = 0;
  return tokens.itemsUntil(closer, (): Field => {
    const given = tokens.next.kind === 'integer' ? Number(integerOf(tokens.take())) : undefined;
    if (given !== undefined) tokens.expect(':');
    const id = given ?? last.id - 1;
    if (id <= 0) last.id = id;
    const plainId = id > 0 ? id : --last.plainId;
    const isRequired = tokens.accept('required', 'optional') === 'required';
    const type = readType(tokens);
    tokens.accept('&');
    const { text: name, line } = readName(tokens, "a field's name");
    const value = tokens.accept('=') ? readConstant(tokens) : undefined;
    tokens.accept('xsd_optional');
    tokens.accept('xsd_nillable');
    if (tokens.accept('xsd_attrs')) readFields(tokens, '{', '}', last);
    skipAnnotations(tokens);
    return { line, name, id, plainId, type, isRequired, default: value };
  });
}

function readType(tokens: Tokens): TypeUse {
  const { line } = tokens.next;
  const container = tokens.accept('list', 'set', 'map');
  if (!container) {
    const name = tokens.accept(...BASE_TYPES) ?? readName(tokens, 'a type').text;
    skipAnnotations(tokens);
    return { kind: 'name', name, line };
  }
  const inner = (before: string): TypeUse => {
    tokens.expect(before);
    return tokens.nested(() => readType(tokens));
  };
  skipCppType(tokens);
  const type: TypeUse =
    container === 'map'
      ? { kind: 'map', key: inner('<'), value: inner(','), line }
      : { kind: 'list', element: inner('<'), line };
  tokens.expect('>');
  skipCppType(tokens);
  skipAnnotations(tokens);
  return type;
}

function readConstant(tokens: Tokens): Constant {
  const { kind } = tokens.next;
  if (kind === 'integer') return { kind, value: integerOf(tokens.take()) };
  if (kind === 'double') return { kind, value: Number(tokens.take().text) };
  if (kind === 'string') return { kind, value: stringOf(tokens.take()) };
  const truth = tokens.accept('true', 'false');
  if (truth) return { kind: 'boolean', value: truth === 'true' };
  if (tokens.accept('[')) return { kind: 'list', elements: tokens.itemsUntil(']', () => readConstant(tokens)) };
  if (!tokens.accept('{')) return { kind: 'name', name: readName(tokens, 'a value').text };
  const entries = tokens.itemsUntil('}', (): [Constant, Constant] => {
    const key = readConstant(tokens);
    tokens.expect(':');
    return [key, readConstant(tokens)];
  });
  return { kind: 'map', entries };
}

function skipService(tokens: Tokens): void {
  readName(tokens, "a service's name");
  if (tokens.accept('extends')) readName(tokens, "a service's name");
  tokens.expect('{');
  tokens.itemsUntil('}', () => {
    tokens.accept('oneway', 'async');
    if (!tokens.accept('void')) readType(tokens);
    readName(tokens, "a function's name");
    readFields(tokens, '(', ')');
    if (tokens.accept('throws')) readFields(tokens, '(', ')');
    skipAnnotations(tokens);
  });
}

function skipCppType(tokens: Tokens): void {
  if (tokens.accept('cpp_type')) tokens.takeKind('string', 'a C++ type in quotes');
}

function skipAnnotations(tokens: Tokens): void {
  if (!tokens.accept('(')) return;
  tokens.itemsUntil(')', () => {
    tokens.takeKind('word', "an annotation's name");
    if (tokens.accept('=')) readConstant(tokens);
  });
}
