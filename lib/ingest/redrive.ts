import {
  DeleteMessageBatchCommand,
  ReceiveMessageCommand,
  SendMessageBatchCommand,
  type SQSClient,
} from '@aws-sdk/client-sqs';
import type { ObjectInfo, ObjectStore } from '../storage/object-store';
import { recentFailures } from './receipts';
import { creationEvent } from './s3-events';
import { isFolderMarker } from './upload';

/* Ways to have uploads ingested again. Each is safe to repeat: what a table already has is skipped. */

const MESSAGES_PER_REQUEST = 10;

export interface Queue {
  readonly client: SQSClient;
  readonly url: string;
}

async function send({ client, url }: Queue, bodies: readonly string[]): Promise<void> {
  const Entries = bodies.map((MessageBody, index) => ({ Id: String(index), MessageBody }));
  const { Failed = [] } = await client.send(new SendMessageBatchCommand({ QueueUrl: url, Entries }));
  if (Failed.length > 0) throw new Error(`The queue refused a message: ${Failed[0].Message ?? Failed[0].Code}`);
}

/** Moves up to `most` dead letters back to the queue, and returns their number. One is deleted only once it has been sent. */
export async function redriveDeadLetters(queue: Queue, deadLetterUrl: string, most: number): Promise<number> {
  let moved = 0;
  while (moved < most) {
    // Only a receive that waits asks every server of the queue.
    const request = { QueueUrl: deadLetterUrl, MaxNumberOfMessages: MESSAGES_PER_REQUEST, WaitTimeSeconds: 2 };
    const { Messages = [] } = await queue.client.send(new ReceiveMessageCommand(request));
    if (Messages.length === 0) break;
    await send(
      queue,
      Messages.map(({ Body = '' }) => Body),
    );
    const Entries = Messages.map(({ ReceiptHandle }, index) => ({ Id: String(index), ReceiptHandle }));
    await queue.client.send(new DeleteMessageBatchCommand({ QueueUrl: deadLetterUrl, Entries }));
    moved += Messages.length;
  }
  return moved;
}

/** Announces objects of the upload bucket to the queue as S3 would, and returns their number. */
export async function announce(
  queue: Queue,
  bucket: string,
  objects: AsyncIterable<ObjectInfo> | Iterable<ObjectInfo>,
): Promise<number> {
  const bodies: string[] = [];
  let count = 0;
  for await (const object of objects) {
    if (isFolderMarker(object)) continue;
    count++;
    if (bodies.push(creationEvent({ bucket, object })) === MESSAGES_PER_REQUEST) await send(queue, bodies.splice(0));
  }
  if (bodies.length > 0) await send(queue, bodies);
  return count;
}

/** The objects that a table has rejected and not since committed. */
export async function rejectedObjects(table: ObjectStore): Promise<ObjectInfo[]> {
  return (await recentFailures(table, Number.POSITIVE_INFINITY))
    .filter(({ status }) => status === 'rejected')
    .map(({ key, bytes, etag, versionId, uploadedAt }) => ({
      key,
      size: bytes,
      etag,
      versionId,
      modified: new Date(uploadedAt),
    }));
}
