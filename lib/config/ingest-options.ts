import type { LanguageEntry } from '../formats/format-entry';
import { INPUT_SETTINGS, INPUTS, type InputFormat, TEXT_FORMATS } from '../formats/registry';
import { ConfigError } from '../schema/errors';
import type { IngestOptions } from '../schema/table-schema';
import type { TableSettings } from './table-config';

/** How a table's uploads are read, once it is known that the settings go together. */
export function ingestOptions(entry: LanguageEntry, settings: TableSettings): IngestOptions {
  const inputs = [entry, ...TEXT_FORMATS].flatMap((format) => Object.keys(format.inputs));
  const { input = inputs[0] as InputFormat } = settings;
  if (!inputs.includes(input))
    throw new ConfigError(`input is "${input}", but a ${entry.language} schema takes one of: ${inputs.join(', ')}.`);
  const usualFraming = INPUTS[input].framing;
  const { framing = usualFraming ?? 'none' } = settings;
  if (framing === 'none' && usualFraming && usualFraming !== 'none')
    throw new ConfigError(`framing is "none", but ${input} records do not say where they end. Choose another.`);
  if (framing !== 'none' && !usualFraming)
    throw new ConfigError(`framing does not apply to input "${input}". Leave it out.`);
  if (settings.rows !== undefined && !Object.values(entry.inputs).some(({ hasRows }) => hasRows))
    throw new ConfigError(`rows does not apply to a ${entry.language} schema. Leave it out.`);
  if (Object.keys(settings.unpack ?? {}).length > 0 && entry.language !== 'protobuf')
    throw new ConfigError(`unpack does not apply to a ${entry.language} schema, which has no Any. Leave it out.`);
  for (const [key, value] of Object.entries(settings)) {
    const allowed = Object.entries(INPUTS).flatMap(([name, other]) =>
      (key === 'rows' ? other.hasRows : other.settings?.[key]) ? name : [],
    );
    if (value !== undefined && allowed.length > 0 && !allowed.includes(input)) {
      throw new ConfigError(
        `${key} applies to input "${allowed.join('" or "')}", and not to "${input}". Leave it out, or set input.`,
      );
    }
  }
  const { compression, dictionary, unknownFields, badRecords, reupload } = settings;
  const given = Object.entries(settings).filter(([key, value]) => key in INPUT_SETTINGS && value !== undefined);
  return {
    input,
    framing,
    ...Object.fromEntries(given),
    compression,
    dictionary,
    unknownFields,
    badRecords,
    ...(reupload && { reupload }),
  };
}
