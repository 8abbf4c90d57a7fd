import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TableConfig } from '../../lib';
import { avroTable, thriftTable } from '../support/formats';
import { prometheusTable } from '../support/prometheus';
import { samplesPresent } from '../support/sample-files';
import { documents, people } from '../support/stories';

export const ROLLUP_EXAMPLE = join(__dirname, '../../examples/call-rollups');
const example = JSON.parse(readFileSync(join(ROLLUP_EXAMPLE, 'wirelake.json'), 'utf8'));

/** The tables of the shared stack. Give each test file its own, so that the files may run in any order. */
export const tables: Record<string, TableConfig> = {
  ...(samplesPresent && { metrics: prometheusTable }),
  documents: documents.config,
  people: people.config,
  bad_input: people.config,
  by_client: people.config,
  burst: people.config,
  failing: people.config,
  redriven: people.config,
  overwritten: people.config,
  corrected: people.config,
  replacing: { ...people.config, reupload: 'replace' },
  thrift_all: { ...thriftTable('Everything', 'compact'), sortBy: ['flag'] },
  avro_all: avroTable('everything'),
  call_records: { ...example.tables.call_records, schema: join(ROLLUP_EXAMPLE, 'call.avsc') },
};

export const rollups = { calls_weekly: example.rollups.calls_weekly };
