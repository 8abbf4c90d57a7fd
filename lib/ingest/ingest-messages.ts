import type { DeltaLog } from '../delta/delta-log';
import type { TableDefinition } from '../schema/table-schema';
import type { ObjectStore } from '../storage/object-store';
import { ingestUploads } from './ingest';
import { createdObjects } from './s3-events';
import { type IngestControls, isFolderMarker, type Outcome, type Upload } from './upload';

/** An upload above this size is committed alone and last, so that if it ends the function it takes no others along. */
const LARGE_UPLOAD_BYTES = 256 * 1024 * 1024;

export interface Lake {
  readonly tables: ReadonlyMap<string, { readonly log: DeltaLog; readonly definition: TableDefinition }>;
  bucket(name: string): ObjectStore;
}

export interface Message {
  readonly messageId: string;
  readonly body: string;
}

/** What became of one upload, or of a message that names none. */
export interface Report {
  readonly messageId: string;
  readonly table?: string;
  /** In the upload bucket. */
  readonly key?: string;
  /** `unroutable` is permanent, like a rejection, but there is no table to hold a receipt. */
  readonly outcome: Outcome | { readonly kind: 'unroutable'; readonly reason: string };
}

interface Delivery {
  readonly messageId: string;
  readonly upload: Upload;
}

/** Ingests the uploads that a batch of S3 notifications names. Keys are `<table>/any/key`. */
export async function* ingestMessages(
  lake: Lake,
  messages: readonly Message[],
  controls: IngestControls,
): AsyncGenerator<Report> {
  const byTable = new Map<string, Delivery[]>();
  for (const { messageId, body } of messages) {
    let objects: ReturnType<typeof createdObjects>;
    try {
      objects = createdObjects(body);
    } catch (cause) {
      // Failing it keeps the message, in the dead-letter queue, for someone to look at.
      const error = new Error('The message is not an S3 event notification.', { cause });
      yield { messageId, outcome: { kind: 'failed', error } };
      continue;
    }
    for (const { bucket, object, sequencer } of objects.filter(({ object }) => !isFolderMarker(object))) {
      const { key } = object;
      const table = key.slice(0, Math.max(0, key.indexOf('/')));
      if (lake.tables.has(table)) {
        const upload = { key, store: lake.bucket(bucket), object, sequencer };
        byTable.set(table, [...(byTable.get(table) ?? []), { messageId, upload }]);
      } else {
        const reason = `${key} is in no table's folder. Upload to <table>/..., one of: ${[...lake.tables.keys()].join(', ')}.`;
        yield { messageId, key, outcome: { kind: 'unroutable', reason } };
      }
    }
  }

  const isLarge = ({ upload }: Delivery): boolean => upload.object.size > LARGE_UPLOAD_BYTES;
  const tables = [...lake.tables].map(([table, target]) => ({ table, ...target, all: byTable.get(table) ?? [] }));
  const commits = [
    ...tables.map((target) => ({ ...target, deliveries: target.all.filter((delivery) => !isLarge(delivery)) })),
    ...tables.flatMap((target) => target.all.filter(isLarge).map((large) => ({ ...target, deliveries: [large] }))),
  ];
  for (const { table, log, definition, deliveries } of commits) {
    const uploads = deliveries.map(({ upload }) => upload);
    const outcomes = await ingestUploads(log, definition, uploads, controls);
    yield* deliveries.map(({ messageId, upload }, index) => ({
      messageId,
      table,
      key: upload.key,
      outcome: outcomes[index],
    }));
  }
}
