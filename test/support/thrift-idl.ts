const COMMENTS = ['/**/', '/***/', '/* */', '/** */', '/*********/', '/* a * b / c **/', '/** "é\n * 9: i32 no */'];
const GAPS = [...COMMENTS, "# /* '\n", '// " */\n', '#\n', '//\r\n', '\t', '\r\n', '\n\n'];
const STRINGS = ['""', "'a'", '"/* é */"', `'// "#'`, String.raw`"a\n\t\r\\"`, String.raw`'it\'s \"'`];
const INTEGERS = ['0', '1', '+7', '-3', '0x1F', '-0x1f', '010'];
const SCALARS: Record<string, string[]> = {
  ...Object.fromEntries(['byte', 'i8', 'i16', 'i32', 'i64'].map((name) => [name, [...INTEGERS, 'true']])),
  bool: ['true', 'false', '0', '1'],
  double: ['1.5', '-.25', '+2e3', '1.5E-2', '4'],
  string: STRINGS,
  binary: STRINGS,
};

/** The tokens of a type, and of a value of it. */
interface Type {
  tokens: string[];
  value(): string[];
}

export function seeded(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const below = (limit: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  return { below, pick: <Item>(items: readonly Item[]) => items[below(items.length)] };
}

/** A valid file that ends with the struct `Row`, as its tokens and as text with comments between any two of them. */
export function randomIdl(seed: number) {
  const { below, pick } = seeded(seed);
  let names = 0;
  const name = (stem: string) => `${stem}${names++}`;
  const maybe = (make: () => string[], oneIn = 3) => (below(oneIn) === 0 ? make() : []);
  const some = (most: number, make: () => string[]) => Array.from({ length: below(most + 1) }, make).flat();
  const separator = () => pick([[], [','], [';']]);
  const annotation = () => [name('a.b'), ...maybe(() => ['=', pick(STRINGS)], 2), ...separator()];
  const annotations = () => maybe(() => ['(', ...some(2, annotation), ')'], 5);
  const cppType = () => maybe(() => ['cpp_type', '"std::x"'], 6);
  const named: Type[] = [];
  const tokens = [
    ...maybe(() => ['cpp_include', '"x.h"']),
    ...maybe(() => ['namespace', '*', 'a.b']),
    ...maybe(() => ['namespace', 'java', 'a.b', ...annotations()]),
  ];

  const scalar = (kind = pick(Object.keys(SCALARS))): Type => ({
    tokens: [kind, ...annotations()],
    value: () => [pick(SCALARS[kind])],
  });
  const type = (depth = 0): Type => {
    const choice = below(depth > 1 ? 4 : 6);
    if (choice < 4) return choice < 2 && named.length > 0 ? pick(named) : scalar();
    const inner = type(depth + 1);
    if (choice === 4) {
      const start = pick([
        ['list', '<', ...inner.tokens, '>', ...cppType()],
        ['set', ...cppType(), '<', ...inner.tokens, '>'],
      ]);
      const value = () => ['[', ...some(2, () => [...inner.value(), ...separator()]), ']'];
      return { tokens: [...start, ...annotations()], value };
    }
    const key = scalar(pick(['string', 'i16']));
    return {
      tokens: ['map', ...cppType(), '<', ...key.tokens, ',', ...inner.tokens, '>', ...annotations()],
      value: () => ['{', ...maybe(() => [...key.value(), ':', ...inner.value(), ...separator()], 2), '}'],
    };
  };
  const fields = (count: number, isPlain = false) => {
    let [high, low] = [0, 0];
    const id = () => {
      const choice = below(6);
      high += 1 + below(3);
      low -= 3;
      return choice === 0 ? [] : [[`${low}`, `0x${high.toString(16)}`][choice - 1] ?? `${high}`, ':'];
    };
    return Array.from({ length: count }, (_, at) => {
      const [of, field] = [type(), name('field')];
      const start = id();
      const isFirst = at === 0 && Number(start[0]) > 0;
      const all = [
        ...start,
        ...(isPlain ? [] : maybe(() => [pick(['required', 'optional'])])),
        ...of.tokens,
        ...maybe(() => ['&'], 10),
        field,
        ...(isPlain ? [] : maybe(() => ['=', ...of.value()])),
        ...['xsd_optional', 'xsd_nillable'].flatMap((word) => maybe(() => [word], 10)),
        // After a negative id, the compiler would give some id twice.
        ...(isFirst ? maybe(() => ['xsd_attrs', '{', '1', ':', 'i32', 'attribute', '}']) : []),
        ...annotations(),
        ...separator(),
      ];
      return { all, entry: () => [`"${field}"`, ':', ...of.value()] };
    });
  };
  const struct = (keyword: string, called: string, count: number) => {
    const members = fields(count, keyword === 'union');
    const xsd = keyword === 'exception' ? [] : maybe(() => ['xsd_all'], 5);
    tokens.push(keyword, called, ...xsd, '{', ...members.flatMap(({ all }) => all), '}', ...annotations());
    named.push({ tokens: [called], value: () => ['{', ...members.flatMap(({ entry }) => entry()), '}'] });
  };

  const definitions = [
    () => struct(pick(['struct', 'union', 'exception']), name('Struct'), 1 + below(2)),
    () => {
      const [of, called] = [type(), name('Alias')];
      tokens.push('typedef', ...of.tokens, called, ...annotations(), ...separator());
      named.push({ ...of, tokens: [called] });
    },
    () => {
      // The compiler's JSON has 0 for a double that a constant gives as an integer.
      const [of, called] = [scalar(pick(['bool', 'i8', 'i64', 'string', 'binary'])), name('CONSTANT')];
      tokens.push('const', ...of.tokens, called, '=', ...of.value(), ...separator());
      named.push({ ...of, value: () => [called] });
    },
    () => {
      const [called, members] = [name('Enum'), [name('A'), name('B'), name('C')]];
      const numbers = ['-0x5', '+10', '20'];
      const body = members.flatMap((member, at) => [
        member,
        ...maybe(() => ['=', numbers[at]]),
        ...annotations(),
        ...separator(),
      ]);
      tokens.push('enum', called, '{', ...body, '}', ...annotations());
      named.push({ tokens: [called], value: () => [`${called}.${pick(members)}`] });
    },
    () => {
      const call = () => [
        ...pick([['oneway', 'void'], ['void'], type().tokens]),
        ...[name('call'), '(', ...fields(below(3), true).flatMap(({ all }) => all), ')'],
        ...maybe(() => ['throws', '(', ')']),
        ...annotations(),
        ...separator(),
      ];
      tokens.push('service', name('Service'), '{', ...some(2, call), '}', ...annotations());
    },
  ];
  for (let count = 0; count < 6; count++) pick(definitions)();
  struct('struct', 'Row', 6);
  const gap = () => (below(4) === 0 ? pick(GAPS) : ' ');
  return { tokens, text: tokens.map((token) => `${gap()}${token}`).join('') + pick(['', '\n', ' // end']) };
}
