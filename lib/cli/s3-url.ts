import { WirelakeError } from '../schema/errors';
import type { ObjectStore } from '../storage/object-store';

/** Whether a table or a lake is given as `scheme://...`, and so is no local folder. */
export function isUrl(place: string): boolean {
  return /^[a-z][a-z0-9+.-]+:\/\//i.test(place);
}

/** For the commands that write only to this machine, which would otherwise make a folder named `s3:`. */
export function requireLocal(place: string): void {
  if (!isUrl(place)) return;
  throw new WirelakeError(
    `${place} is no local folder. Give a folder, or add files to a deployed lake with \`wirelake upload\`.`,
  );
}

/** The objects under `s3://bucket/prefix`, once a listing has shown that they can be reached. */
export async function openS3Url(url: string): Promise<ObjectStore> {
  const [, bucket, prefix = ''] = /^s3a?:\/\/([\w.-]+)(?:\/(.*?))?\/*$/is.exec(url) ?? [];
  if (!bucket)
    throw new WirelakeError(`${url} is neither a folder nor an S3 address such as s3://bucket/tables/calls.`);
  const store = (await import('../storage/s3-store')).s3Store({ bucket, prefix });
  await store.folders().catch((error: Error) => {
    throw new WirelakeError(
      `${url} could not be listed: ${error.message.replace(/\.$/, '')}. ` +
        "Check the bucket's name, your AWS credentials, and that AWS_REGION is the bucket's.",
    );
  });
  return store;
}
