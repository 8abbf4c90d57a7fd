import { GetObjectCommand, PutObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';

interface Download {
  readonly bucket: string;
  readonly key: string;
  readonly body: Uint8Array;
  readonly contentType: string;
}

/** Stores an object, and returns a URL by which anyone who has it can read the object for `seconds`. */
export async function putForDownload(
  client: S3Client,
  { bucket, key, body, contentType }: Download,
  seconds: number,
): Promise<string> {
  const object = { Bucket: bucket, Key: key };
  await client.send(
    new PutObjectCommand({ ...object, Body: body, ContentType: contentType, ContentDisposition: 'attachment' }),
  );
  return getSignedUrl(client, new GetObjectCommand(object), { expiresIn: seconds });
}
