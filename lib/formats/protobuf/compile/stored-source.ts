import type { DescFile } from '@bufbuild/protobuf';
import type { SourceSchema } from '../../../schema/table-schema';
import type { Mapping, SchemaSettings } from '../../format-entry';
import { withEveryType } from '../any/every-type';
import { ANY } from '../any/unpacked-fields';
import { encodeFiles, openDescriptors } from '../descriptors';
import { neededFiles, prunedFiles, reachedMessages } from './prune';
import { resolveUnpack } from './resolve-unpack';

/** Every function loads the table's schema, so what serves JSON alone is bounded. In characters of base64. */
const MAX_OTHER_TYPES = 2 * 1024 * 1024;

/** What a table stores of a schema: the files of its columns, and apart from those the files that an Any may name. */
export function storedSource(given: SourceSchema, settings: Mapping & Pick<SchemaSettings, 'onNote'>): SourceSchema {
  const { unpack: _, ...whole } = withEveryType(given);
  const unpack = resolveUnpack(whole, settings.unpack ?? {}, settings);
  const descriptors = openDescriptors(whole);
  const typeNames = Object.values(unpack).flat();
  const listed = typeNames.flatMap((name) => descriptors.registry.getMessage(name) ?? []);
  const needed = neededFiles(descriptors, listed);
  const source = { ...whole, content: encodeFiles(needed), ...(listed.length > 0 && { unpack }) };
  const holdsAny = [...reachedMessages(descriptors, [descriptors.record])].some(({ typeName }) => typeName === ANY);
  if (!holdsAny) return source;

  const stored = new Set(needed.map(({ name }) => name));
  const others = (files: readonly DescFile[]): string =>
    encodeFiles(prunedFiles(files).filter(({ name }) => !stored.has(name)));
  const own = [...descriptors.registry.files].filter(declaresData);
  let otherTypes = others(own);
  if (otherTypes.length > MAX_OTHER_TYPES) {
    const nearest = others(own.filter(({ proto }) => proto.package === descriptors.record.file.proto.package));
    otherTypes = nearest.length > MAX_OTHER_TYPES ? '' : nearest;
    settings.onNote?.(
      'its types take more than 2 MiB, so in JSON an Any resolves only to those that the table uses or unpacks' +
        `${otherTypes && ", and to those of the record's package"}. Point schema at fewer files to have them all.`,
    );
  }
  return otherTypes ? { ...source, otherTypes } : source;
}

/** The well-known types need not be stored, and nor do files that only declare options. */
function declaresData({ proto, messages, extensions }: DescFile): boolean {
  if (proto.name.startsWith('google/protobuf/')) return false;
  return messages.length > 0 || extensions.some(({ extendee }) => !extendee.typeName.startsWith('google.protobuf.'));
}
