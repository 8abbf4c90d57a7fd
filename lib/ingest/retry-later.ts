import { ChangeMessageVisibilityCommand, SQSClient } from '@aws-sdk/client-sqs';

const MAX_DELAY_SECONDS = 3600;

let client: SQSClient | undefined;

/**
 * Has SQS deliver a message again after 2, 8, 32 seconds and so on. Left alone it would wait out the queue's visibility
 * timeout, which has to be several times the longest invocation.
 */
export async function retryLater(queueUrl: string, receiptHandle: string, receives: number): Promise<void> {
  client ??= new SQSClient({
    requestHandler: { connectionTimeout: 5000, requestTimeout: 10_000, throwOnRequestTimeout: true },
  });
  const seconds = Math.min(MAX_DELAY_SECONDS, 2 * 4 ** (receives - 1));
  await client.send(
    new ChangeMessageVisibilityCommand({
      QueueUrl: queueUrl,
      ReceiptHandle: receiptHandle,
      VisibilityTimeout: seconds,
    }),
  );
}
