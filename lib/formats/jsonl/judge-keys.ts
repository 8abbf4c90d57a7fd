import { type Column, PARENT_COLUMN } from '../../schema/column';
import { BadRecordError, RejectedUploadError } from '../../schema/errors';
import type { JsonKeys, RecordRun } from '../../schema/format';
import { type Notices, quoted } from '../../schema/notices';
import { isOtherTable, type Match, otherTableReason, quotedList } from '../text-match';
import type { TextOptions } from '../text-settings';
import { parseObject } from './parse-object';
import { repeatedKey } from './repeated-keys';

/** How many records are looked at, unless they look like another table's: then all are, until they no longer do. */
const SAMPLE = 200;
const HINTED = 5;
const MOST_KEYS = 10_000;

/** Passes records on, and refuses the upload if their top-level keys are another table's. */
export async function* judgeKeys(
  runs: AsyncIterable<RecordRun>,
  columns: readonly Column[],
  keys: JsonKeys,
  { fieldMatch }: TextOptions,
  notices?: Notices,
): AsyncIterable<RecordRun> {
  // With `rows`, the columns are not the record's fields.
  if (columns.some(({ name }) => name === PARENT_COLUMN)) return yield* runs;
  const seen = new Set<string>();
  let [looked, total, isForeign] = [0, 0, false];
  for await (const run of runs) {
    total += run.count;
    for (let index = 0; index < run.count && (looked < SAMPLE || isForeign); index++, looked++) {
      const { size } = seen;
      for (const key of keysOf(run, index, notices)) if (seen.size < MOST_KEYS || keys(key)) seen.add(key);
      if (seen.size > size) isForeign = fieldMatch !== 'any' && isWrong(matchOf(seen, columns, keys));
    }
    yield run;
  }
  const match = matchOf(seen, columns, keys);
  const hint = caseHint(match);
  if (isForeign) {
    const reason = match.matched.length > 0 ? otherTableReason(match, 'keys') : "None of the file's keys is a field.";
    throw new RejectedUploadError(hint ? `${reason} Note that ${hint}.` : reason);
  }
  if (hint) notices?.add('key-case', hint);
  // Writers leave out what is unset, so an absent field is news only beside a key that may have been meant for it.
  if (match.unmatched.length > 0 && match.missing.length > 0) {
    const where = looked < total ? `the first ${looked} records` : 'any record';
    notices?.add('missing-column', `fields with no key in ${where}: ${quotedList(match.missing)}`);
  }
}

function isWrong(match: Match): boolean {
  return isOtherTable(match) || (match.matched.length === 0 && caseHint(match) !== undefined);
}

/** Names the keys that would fill an empty field, but for their case and underscores. */
function caseHint({ unmatched, missing }: Match): string | undefined {
  const folded = (name: string): string => name.toLowerCase().replaceAll('_', '');
  const fields = new Map(missing.map((name) => [folded(name), name]));
  const pairs = unmatched.flatMap((key) => {
    const field = fields.get(folded(key));
    return field ? `${quoted(key)} is not ${quoted(field)}` : [];
  });
  if (pairs.length === 0) return undefined;
  return `JSON keys must match in case: ${pairs.slice(0, HINTED).join(', ')}; spell them as the schema does`;
}

function keysOf({ bytes, starts, ends }: RecordRun, index: number, notices?: Notices): string[] {
  try {
    const text = new TextDecoder().decode(bytes.subarray(starts[index], ends[index]));
    const { parsed } = parseObject(text);
    const key = repeatedKey(text, parsed);
    if (key !== undefined)
      notices?.add('repeated-key', `the key ${quoted(key)} comes twice in one object, and its last value was taken`);
    return Object.keys(parsed);
  } catch (error) {
    if (error instanceof BadRecordError || error instanceof RangeError) return [];
    throw error;
  }
}

function matchOf(seen: ReadonlySet<string>, columns: readonly Column[], keys: JsonKeys): Match {
  const named = new Set([...seen].map((key) => keys(key)?.name));
  const fields = columns.filter(({ hidden }) => !hidden).map(({ name }) => name);
  return {
    matched: fields.filter((name) => named.has(name)),
    unmatched: [...seen].filter((key) => !keys(key)),
    missing: fields.filter((name) => !named.has(name)),
  };
}
