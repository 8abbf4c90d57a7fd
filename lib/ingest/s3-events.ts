import * as z from 'zod';
import type { ObjectInfo } from '../storage/object-store';
import { bareEtag, decodeFormKey } from '../storage/s3-store';

/** An object that an S3 event says was created. */
export interface CreatedObject {
  readonly bucket: string;
  readonly object: ObjectInfo;
  readonly sequencer?: string;
}

const created = z.object({
  eventTime: z.coerce.date(),
  s3: z.object({
    bucket: z.object({ name: z.string() }),
    object: z.object({
      key: z.string(),
      size: z.number(),
      eTag: z.string(),
      versionId: z.string().nullish(),
      sequencer: z.string().nullish(),
    }),
  }),
});

const notification = z.union([
  z.object({ Event: z.literal('s3:TestEvent') }),
  z.object({ Records: z.array(z.looseObject({ eventName: z.string() })) }),
]);

/** The objects created according to one SQS message. Throws if it is no S3 notification. */
export function createdObjects(body: string): CreatedObject[] {
  const message = notification.parse(JSON.parse(body));
  if (!('Records' in message)) return [];
  return message.Records.filter(({ eventName }) => eventName.includes('ObjectCreated:')).map((record) => {
    const { eventTime, s3 } = created.parse(record);
    const { key, size, eTag, versionId, sequencer } = s3.object;
    // The event, not a fresh look at the key, says which bytes are meant: the key may have been written again.
    const object = { key: decodeFormKey(key), size, modified: eventTime, etag: bareEtag(eTag) };
    return {
      bucket: s3.bucket.name,
      object: versionId ? { ...object, versionId } : object,
      ...(sequencer && { sequencer }),
    };
  });
}

/** A notification like the one that S3 sends for a new object. */
export function creationEvent({ bucket, object, sequencer }: CreatedObject): string {
  const { key, size, etag: eTag, versionId, modified: eventTime } = object;
  const s3 = { bucket: { name: bucket }, object: { key: encodeURIComponent(key), size, eTag, versionId, sequencer } };
  return JSON.stringify({ Records: [{ eventName: 'ObjectCreated:Put', eventTime, s3 }] });
}
