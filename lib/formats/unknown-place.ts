import { COUNTED } from '../schema/notices';

/**
 * A place in a record where fields that the schema lacks may stand. It makes each name once, so that a file whose
 * every record has the same unknown field builds no text for them.
 */
export class Place<Key> {
  private readonly names = new Map<Key, string>();
  private readonly children = new Map<string, Place<Key>>();

  /** `describe` gets the dotted names down to the place: empty for the record itself. */
  constructor(
    private readonly describe: (key: Key, path: string) => string,
    private readonly path = '',
    private readonly room = { left: 10 * COUNTED },
  ) {}

  nameOf(key: Key): string {
    return this.names.get(key) ?? this.remember(this.names, key, this.describe(key, this.path));
  }

  child(name: string): Place<Key> {
    return (
      this.children.get(name) ??
      this.remember(this.children, name, new Place(this.describe, this.path ? `${this.path}.${name}` : name, this.room))
    );
  }

  private remember<K, Value>(cache: Map<K, Value>, key: K, value: Value): Value {
    if (this.room.left > 0 && !(typeof key === 'string' && key.length > COUNTED)) {
      this.room.left--;
      cache.set(key, value);
    }
    return value;
  }
}

/** Such as ` (in items.price)`. */
export function within(path: string): string {
  return path ? ` (in ${path})` : '';
}
