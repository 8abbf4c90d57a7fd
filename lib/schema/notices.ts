/** Something that was guessed, skipped or dropped while an upload was read. */
export interface Notice {
  /** A stable name for programs, such as `unknown-field`. More may be added. */
  readonly kind: string;
  /** For a person. It may quote the upload. */
  readonly message: string;
  /** How many records it is true of. Absent when it is about the file. */
  readonly records?: number;
}

/** Of each kind: how many different messages are counted, and how many of them are listed. */
export const COUNTED = 1000;
const LISTED = 20;
const MESSAGE_LENGTH = 600;
const NAME_LENGTH = 100;

/** Gathers an upload's notices, in memory that does not grow with the upload. */
export class Notices {
  private readonly kinds = new Map<string, Map<string, number>>();

  /** Equal messages are one notice, and their records add up. */
  add(kind: string, message: string, records = 0): void {
    const messages = this.kinds.get(kind) ?? new Map<string, number>();
    this.kinds.set(kind, messages);
    const text = shorten(message, MESSAGE_LENGTH);
    const before = messages.get(text);
    if (before !== undefined || messages.size < COUNTED) messages.set(text, (before ?? 0) + records);
  }

  /** The commonest of each kind, and how many more there are. */
  list(): Notice[] {
    return [...this.kinds].flatMap(([kind, messages]) => {
      const listed = [...messages]
        .sort(([, a], [, b]) => b - a)
        .slice(0, LISTED)
        .map(([message, records]): Notice => ({ kind, message, ...(records > 0 && { records }) }));
      if (messages.size <= LISTED) return listed;
      const more = `${messages.size === COUNTED ? 'at least ' : ''}${messages.size - LISTED}`;
      return [...listed, { kind, message: `and ${more} more like these` }];
    });
  }
}

/** A name from an upload, as it stands in a message: in quotes, on one line, and short. */
export function quoted(name: string): string {
  return JSON.stringify(shorten(name, NAME_LENGTH));
}

function shorten(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}
