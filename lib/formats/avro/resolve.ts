import { RejectedUploadError } from '../../schema/errors';
import { quoted } from '../../schema/notices';
import { ByteReader, checkDepth } from '../byte-reader';
import { AvroWriter, encodeDefault } from './encode';
import { guessOf } from './guesses';
import { choice, eachItem, skipValue } from './read-values';
import { type AvroNode, avroNodes, branchName, logicalTypeOf } from './schema-nodes';
import { rescale, timeUnitOf } from './time-units';

export interface Resolution {
  readonly writer: AvroNode;
  /** The paths of the file's fields that the table lacks, which resolution drops. */
  readonly dropped: readonly string[];
  /** What the file leaves open about its values, and what was assumed. */
  readonly guesses: readonly string[];
  /** A record of the file as one of the table's schema, valid until the next call. Absent where the two are written alike. */
  translate?(record: Buffer): Buffer;
  /** What was put in place of the values of the record that was translated last. */
  readonly replaced: ReadonlySet<string>;
}

/** Moves one value from the file's record to the table's. */
type Step = (depth: number) => void;

interface Walk {
  readonly input: ByteReader;
  readonly output: AvroWriter;
  readonly dropped: string[];
  readonly guesses: string[];
  readonly replaced: Set<string>;
  /** By the table's record and then the file's, since a record may contain itself. */
  readonly records: Map<AvroNode, Map<AvroNode, Step | undefined>>;
}

const PROMOTIONS: Record<string, readonly string[]> = {
  int: ['long', 'float', 'double'],
  long: ['float', 'double'],
  float: ['double'],
  string: ['bytes'],
  bytes: ['string'],
};

/**
 * Resolves a file's schema against the table's by Avro's rules, or rejects the file. Libraries look only at underlying
 * types, and would take milliseconds for microseconds. The file's own defaults and aliases play no part.
 */
export function resolveSchemas(table: AvroNode, fileSchema: string): Resolution {
  const [input, output] = [new ByteReader(), new AvroWriter()];
  const walk: Walk = { input, output, dropped: [], guesses: [], replaced: new Set(), records: new Map() };
  const { dropped, guesses, replaced } = walk;
  let writer: AvroNode;
  try {
    writer = avroNodes(JSON.parse(fileSchema));
  } catch (error) {
    throw new RejectedUploadError(
      `The schema in the file's header, at offset 4, is not valid: ${(error as Error).message}. Write the file again.`,
    );
  }
  const step = stepOf(walk, table, writer, '');
  if (step === undefined) return { writer, dropped, guesses, replaced };
  const translate = (record: Buffer): Buffer => {
    replaced.clear();
    output.take();
    input.open(record, 0, record.length);
    step(1);
    return output.take();
  };
  return { writer, dropped, guesses, replaced, translate };
}

function refuse(path: string, cause: string, fix: string): never {
  throw new RejectedUploadError(
    `The schema in the file's header, at offset 4, does not resolve to the table's: ${path || 'the record'} ${cause}. ${fix}.`,
  );
}

/** Undefined where the bytes can be copied. */
function stepOf(walk: Walk, ours: AvroNode, theirs: AvroNode, path: string): Step | undefined {
  const { input, output } = walk;
  if (theirs.type === 'union' || ours.type === 'union') return unionStep(walk, ours, theirs, path);
  checkTypes(ours, theirs, path);
  const guess = guessOf(ours, theirs);
  if (guess) walk.guesses.push(`the field ${quoted(path)} ${guess}`);
  if (ours.type === 'record') return recordStep(walk, ours, theirs, path);
  if (ours.type === 'enum') return enumStep(walk, ours, theirs, path);
  if (ours.type === 'array' || ours.type === 'map') return itemsStep(walk, ours, theirs, path);
  if (timeUnitOf(ours) && timeUnitOf(theirs)) return timeStep(walk, ours, theirs, path);
  if (ours.type === theirs.type || (ours.type !== 'float' && ours.type !== 'double')) return undefined;
  if (theirs.type === 'float') return () => output.real(ours.type, input.view.getFloat32(input.advance(4), true));
  return () => output.real(ours.type, Number(input.zigzag()));
}

function copyStep({ input, output }: Walk, node: AvroNode): Step {
  return (depth) => {
    const start = input.position;
    skipValue(input, node, depth);
    output.raw(input.bytes.subarray(start, input.position));
  };
}

function isSameType(ours: AvroNode, theirs: AvroNode): boolean {
  const names = [ours.name, ...(ours.aliases ?? []).map((alias) => alias.split('.').pop())];
  return ours.type === theirs.type && ours.size === theirs.size && (!theirs.name || names.includes(theirs.name));
}

function isReadable(ours: AvroNode, theirs: AvroNode): boolean {
  const areTimes = timeUnitOf(ours) !== undefined && timeUnitOf(theirs) !== undefined;
  return isSameType(ours, theirs) || areTimes || PROMOTIONS[theirs.type]?.includes(ours.type) === true;
}

function checkTypes(ours: AvroNode, theirs: AvroNode, path: string): void {
  const differ = (describe: (node: AvroNode) => string | undefined, fix: string): never =>
    refuse(path, `is ${describe(theirs)} in the file and ${describe(ours)} in the table`, fix);
  const retype = "Give it the file's type in the table's schema, with `wirelake migrate` if the table has rows";
  if (!isReadable(ours, theirs)) {
    if (ours.type !== theirs.type) differ(({ type }) => type, retype);
    if (ours.size !== theirs.size) differ(({ size }) => `${size} bytes`, retype);
    differ(({ name = '' }) => `named ${quoted(name)}`, `Add the file's name to the "aliases" of the table's type`);
  }
  const meaning = (node: AvroNode): string | undefined =>
    logicalTypeOf(node) === 'decimal' ? `decimal of scale ${node.scale ?? 0}` : node.logicalType;
  const [own, other] = [ours, theirs].map((node) => timeUnitOf(node)?.family ?? meaning(node));
  const hasFewerPlaces = logicalTypeOf(theirs) === 'decimal' && (theirs.scale ?? 0) < (ours.scale ?? 0);
  if (own && other && own !== other) differ(meaning, hasFewerPlaces ? "Write the file with the table's scale" : retype);
}

function unionStep(walk: Walk, ours: AvroNode, theirs: AvroNode, path: string): Step | undefined {
  const { input, output } = walk;
  const [own, other] = [ours, theirs].map((node) => (node.type === 'union' ? node.parts : [node]));
  const branches = other.map((branch) => {
    const match =
      own.find((each) => isSameType(each, branch) && each.namespace === branch.namespace) ??
      own.find((each) => isSameType(each, branch)) ??
      own.find((each) => isReadable(each, branch)) ??
      // It does not fit, and is refused for what differs.
      own.find((each) => each.type === branch.type) ??
      refuse(
        path,
        `may be ${branchName(branch)} in the file, and not in the table`,
        "Add that to the field's union in the table's schema, with `wirelake migrate` if the table has rows",
      );
    return { index: own.indexOf(match), step: stepOf(walk, match, branch, path), copy: copyStep(walk, branch) };
  });
  if (ours.type === theirs.type && branches.every(({ index, step }, at) => index === at && !step)) return undefined;
  return (depth) => {
    const { index, step, copy } = branches[theirs.type === 'union' ? choice(input, branches.length) : 0];
    if (ours.type === 'union') output.long(index);
    (step ?? copy)(depth);
  };
}

function itemsStep(walk: Walk, ours: AvroNode, theirs: AvroNode, path: string): Step | undefined {
  const { input, output } = walk;
  const step = stepOf(walk, ours.parts[0], theirs.parts[0], path);
  if (!step) return undefined;
  return (depth) => {
    checkDepth(depth);
    eachItem(input, () => {
      output.long(1);
      if (ours.type === 'map') output.sized(input.take(Number(input.zigzag())));
      step(depth + 1);
    });
    output.long(0);
  };
}

function recordStep(walk: Walk, ours: AvroNode, theirs: AvroNode, path: string): Step | undefined {
  const { input, output, records } = walk;
  const known = records.get(ours) ?? new Map<AvroNode, Step | undefined>();
  if (known.has(theirs)) return known.get(theirs);
  const starts: number[][] = [];
  const step: Step = (depth) => {
    checkDepth(depth);
    // The table's fields may come in another order.
    starts[depth] ??= [];
    for (let index = 0; index < theirs.fields.length; index++) {
      starts[depth][index] = input.position;
      skipValue(input, theirs.fields[index].node, depth + 1);
    }
    const end = input.position;
    for (const { index, move } of fields) {
      if (index >= 0) input.position = starts[depth][index];
      move(depth + 1);
    }
    input.position = end;
  };
  records.set(ours, known.set(theirs, step));

  const within = (name: string): string => (path ? `${path}.${name}` : name);
  const names = theirs.fields.map(({ name }) => name);
  const fields = ours.fields.map((field): { index: number; move: Step; isCopy?: boolean } => {
    const [name, twin] = [...new Set([field.name, ...(field.aliases ?? [])])].filter((each) => names.includes(each));
    const place = within(field.name);
    const isTwinTaken = name === field.name && ours.fields.some((other) => other.name === twin);
    if (twin && !isTwinTaken)
      refuse(place, `is both ${quoted(name)} and ${quoted(twin)} in the file`, 'Take the alias away');
    if (name === undefined) {
      const bytes =
        encodeDefault(field) ??
        refuse(place, 'is not in the file', "Give the table's field a default, or an alias for its name in the file");
      return { index: -1, move: () => output.raw(bytes) };
    }
    const index = names.indexOf(name);
    const move = stepOf(walk, field.node, theirs.fields[index].node, place);
    return { index, move: move ?? copyStep(walk, theirs.fields[index].node), isCopy: !move };
  });
  const used = new Set(fields.map(({ index }) => index));
  for (const [index, name] of names.entries()) if (!used.has(index)) walk.dropped.push(within(name));
  if (fields.length !== names.length || fields.some(({ index, isCopy }, at) => index !== at || !isCopy)) return step;
  known.set(theirs, undefined);
  return undefined;
}

function enumStep(walk: Walk, ours: AvroNode, theirs: AvroNode, path: string): Step | undefined {
  const [own = [], other = []] = [ours.symbols, theirs.symbols];
  if (other.every((symbol, index) => own[index] === symbol)) return undefined;
  const symbols = other.map((symbol) => {
    if (own.includes(symbol)) return { index: own.indexOf(symbol) };
    const standIn =
      ours.default ??
      refuse(
        path,
        `may be ${quoted(symbol)}, which the table's enum lacks`,
        'Add the symbol, or give the enum a default',
      );
    const notice = `the symbol ${quoted(symbol)} of ${path} is not in the table's enum, and was stored as its default, ${quoted(standIn)}`;
    return { index: own.indexOf(standIn), notice };
  });
  return () => {
    const { index, notice } = symbols[choice(walk.input, symbols.length)];
    if (notice) walk.replaced.add(notice);
    walk.output.long(index);
  };
}

function timeStep({ input, output }: Walk, ours: AvroNode, theirs: AvroNode, path: string): Step | undefined {
  const [to, from] = [ours, theirs].map((node) => timeUnitOf(node)?.nanoseconds ?? 1n);
  if (from === to) return undefined;
  return () => {
    const count = BigInt(input.zigzag());
    const converted = rescale(count, from, to, ours.type === 'int' ? 32 : 64);
    if (converted === undefined) {
      throw new RejectedUploadError(
        `${path} is ${theirs.logicalType} in the file and ${ours.logicalType} in the table, where its value ${count} ` +
          `would ${from < to ? 'lose digits' : 'not fit'}. Give it the file's type in the table's schema, with ` +
          '`wirelake migrate` if the table has rows.',
      );
    }
    output.long(converted);
  };
}
