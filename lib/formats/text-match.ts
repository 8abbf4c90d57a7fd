import { quoted } from '../schema/notices';

/** How the headings or keys of a file compare with the table's fields. */
export interface Match {
  /** The names in the file that are fields, and those that are not. */
  readonly matched: readonly string[];
  readonly unmatched: readonly string[];
  /** The fields that the file does not name. */
  readonly missing: readonly string[];
}

const LISTED = 12;

export function quotedList(names: readonly string[]): string {
  const more = names.length > LISTED ? ` and ${names.length - LISTED} more` : '';
  return names.slice(0, LISTED).map(quoted).join(', ') + more;
}

/**
 * Tables share names such as `id`. A file with only some fields has few other names, and one with extra columns lacks
 * few fields. Another table's file has many of both.
 */
export function isOtherTable({ matched, unmatched, missing }: Match): boolean {
  return matched.length > 0 && unmatched.length >= 2 * matched.length && missing.length >= 2 * matched.length - 1;
}

export function otherTableReason({ matched, unmatched, missing }: Match, names: 'headings' | 'keys'): string {
  return (
    `The file looks like another table's: of its ${names}, the schema has only ${quotedList(matched)}, and not ` +
    `${quotedList(unmatched)}. Nothing fills ${quotedList(missing)}. Send it to its own table, or rename its ` +
    `${names}. To take it as it is, set fieldMatch to "any".`
  );
}
