import { resolve } from 'node:path';
import { fromJson, type JsonObject } from '@bufbuild/protobuf';
import { defineTable } from '../../lib/config/define-table';
import type { TableConfig } from '../../lib/config/table-config';
import { openDescriptors } from '../../lib/formats/protobuf/descriptors';
import { delimited } from './proto';

/** A table, an upload, a question and its answer, for the command and the deployed stack alike. */
export interface Story {
  /** Its `schema` is an absolute path. */
  readonly config: TableConfig;
  /** As ProtoJSON, which is also how a query without `select` returns them. */
  readonly records: readonly JsonObject[];
  readonly query: { readonly select?: string[]; readonly exclude?: string[]; readonly where: string };
  /** In no particular order. */
  readonly expected: readonly JsonObject[];
}

const fixture = (name: string) => resolve(__dirname, '../fixtures', name);

export const documents: Story = {
  config: { schema: fixture('documents.proto'), message: 'library.Document', partitionBy: ['category'] },
  records: [
    { id: 1, name: 'Atlas', description: 'Maps of the coast', category: 'THINGS', created: '1408406400000' },
    { id: 2, name: 'Budget', description: 'Next year, in figures', category: 'STUFF', created: '1408492800000' },
    { id: 3, name: 'Coupons', description: '', category: 'JUNK', created: '0' },
    { id: 4, name: 'Départs', description: 'Trains from Lyon', category: 'STUFF', created: '18446744073709551615' },
    { id: 5, name: 'Essay', description: 'STUFF', category: 'THINGS', created: '1408579200000' },
  ],
  query: { select: ['name'], where: "category = 'STUFF'" },
  expected: [{ name: 'Budget' }, { name: 'Départs' }],
};

export const people: Story = {
  config: { schema: fixture('people.proto'), message: 'contacts.Person' },
  records: [
    { name: 'Amara', id: 1, email: 'amara@example.com', phone: [{ number: '555-0100', type: 'WORK' }] },
    {
      name: 'Felix',
      id: 2,
      email: 'felix@example.com',
      phone: [{ number: '555-0101', type: 'MOBILE' }, { number: '555-0102', type: 'WORK' }, { number: '555-0103' }],
    },
    { name: 'Felixa', id: 3, phone: [] },
  ],
  query: { exclude: ['phone.type'], where: "name = 'Felix'" },
  expected: [
    {
      name: 'Felix',
      id: 2,
      email: 'felix@example.com',
      phone: [{ number: '555-0101' }, { number: '555-0102' }, { number: '555-0103' }],
    },
  ],
};

/** The story's records as a varint-delimited file, written by the reference encoder. */
export function uploadOf({ config, records }: Story): Uint8Array {
  const { record } = openDescriptors(defineTable(config, __dirname).shape.source);
  return delimited(
    record,
    records.map((json) => fromJson(record, json)),
  );
}
