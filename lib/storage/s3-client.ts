import { S3Client } from '@aws-sdk/client-s3';

/** An S3 client that gives up on a dead connection and backs off when throttled; by default the SDK waits for ever. */
export function createS3Client(): S3Client {
  const agent = { keepAlive: true, maxSockets: 128 };
  return new S3Client({
    // An emulator has no host name for each bucket.
    forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL || process.env.AWS_ENDPOINT_URL_S3),
    retryMode: 'standard',
    maxAttempts: 8,
    // The validating wrapper hides a cut connection, and ranges carry no checksum anyway. Writes are still checksummed.
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: {
      connectionTimeout: 5_000,
      socketTimeout: 10_000,
      requestTimeout: 120_000,
      throwOnRequestTimeout: true,
      httpAgent: agent,
      httpsAgent: agent,
    },
  });
}
