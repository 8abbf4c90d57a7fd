import type { TableConfig } from '../../lib';
import { prometheusTable } from '../support/prometheus';
import { samplesPresent } from '../support/sample-files';
import { documents, people } from '../support/stories';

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
};
