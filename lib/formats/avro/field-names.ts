import { PARENT_COLUMN, RAW_COLUMN, SOURCE_COLUMN, UPLOADED_AT_COLUMN } from '../../schema/column';

const RESERVED = [SOURCE_COLUMN, RAW_COLUMN, PARENT_COLUMN, UPLOADED_AT_COLUMN, '__proto__'];

/** A name that Avro and SQL take, or '' if the text has nothing to make one of. */
export function identifierOf(text: string): string {
  const letters = text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase().replaceAll('ß', 'ss');
  const words = letters.match(/[a-z\d]+/g) ?? [];
  return words.join('_').replace(/^(?=\d)/, '_');
}

/** A field's name for each of some different texts: the text itself where it can be. No two differ only in case. */
export function fieldNames(texts: readonly string[]): string[] {
  const taken = new Set(RESERVED);
  const claim = (name: string): boolean => taken.size < taken.add(name.toLowerCase()).size;
  const isKept = texts.map((text) => /^[A-Za-z_]\w*$/.test(text) && claim(text));
  return texts.map((text, index) => {
    if (isKept[index]) return text;
    const stem = identifierOf(text) || `column_${index + 1}`;
    let name = stem;
    for (let copy = 2; !claim(name); copy++) name = `${stem}_${copy}`;
    return name;
  });
}
