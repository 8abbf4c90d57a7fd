import { fieldNames } from './field-names';
import { parseHeader } from './header';

/** A data file's own schema, as a table's. A field that no column can be named after is renamed, with an alias. */
export function headerSchema(head: Buffer): unknown {
  return JSON.parse(parseHeader(head).schema, (key, value) => {
    if (key !== 'fields' || !Array.isArray(value) || !value.every((field) => typeof field?.name === 'string'))
      return value;
    const names = fieldNames(value.map(({ name }) => name));
    return value.map((field, index) =>
      names[index] === field.name ? field : { ...field, name: names[index], aliases: [field.name] },
    );
  });
}
