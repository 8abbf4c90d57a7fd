import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Sha256 } from '@aws-crypto/sha256-js';
import { InvokeCommand, LambdaClient, paginateListFunctions } from '@aws-sdk/client-lambda';
import {
  GetBucketNotificationConfigurationCommand,
  GetObjectCommand,
  PutBucketNotificationConfigurationCommand,
  PutObjectCommand,
  paginateListObjectsV2,
  S3Client,
} from '@aws-sdk/client-s3';
import { GetQueueAttributesCommand, SQSClient } from '@aws-sdk/client-sqs';
import { SignatureV4 } from '@smithy/signature-v4';
import { writeFiles } from '../../support/proto';
import type { Deployment } from './cdk';
import { CREDENTIALS, clientConfig, REGION } from './environment';
import { waitFor } from './wait';

/** The stack that holds the tables of `../tables.ts`. */
export const sharedDeployment = (): Deployment => JSON.parse(process.env.WIRELAKE_E2E_DEPLOYMENT!);

/** A deployed lake, as its users reach it: through the AWS SDK and signed HTTP requests. */
export function connect({ emulator, outputs, stack } = sharedDeployment()) {
  const s3 = new S3Client(clientConfig(emulator.endpoint));
  const sqs = new SQSClient({ ...clientConfig(emulator.endpoint), useQueueUrlAsEndpoint: false });
  const signer = new SignatureV4({ service: 'execute-api', region: REGION, credentials: CREDENTIALS, sha256: Sha256 });
  // The output names an AWS host, which is never called: only the API's id and stage are taken from it.
  const published = new URL(outputs.WirelakeApiUrl);
  const base = `${emulator.endpoint}/_aws/execute-api/${published.hostname.split('.')[0]}${published.pathname}`;

  /** A GET, or with `json` a POST, of a path such as `v1/tables`. */
  async function request(path: string, json?: unknown) {
    const url = new URL(base + path);
    const method = json === undefined ? 'GET' : 'POST';
    const body = JSON.stringify(json);
    const { headers } = await signer.sign({
      method,
      body,
      protocol: url.protocol,
      hostname: url.hostname,
      path: url.pathname,
      query: Object.fromEntries(url.searchParams),
      // Without a concrete type to accept, LocalStack leaves the answer in base64.
      headers: { host: url.host, accept: 'application/*', ...(body && { 'content-type': 'application/json' }) },
    });
    return fetch(url, { method, body, headers, redirect: 'error' });
  }

  async function ok(response: Response) {
    if (!response.ok) throw new Error(`${response.url} answered ${response.status}: ${await response.text()}`);
    return response;
  }

  const query = async (table: string, body = {}): Promise<any> =>
    (await ok(await request(`v1/tables/${table}/rows`, body))).json();

  const upload = (key: string, body: Uint8Array) =>
    s3.send(new PutObjectCommand({ Bucket: outputs.WirelakeUploadBucket, Key: key, Body: body }));

  /** The receipts of the uploads to a key so far. */
  async function receipts(key: string): Promise<any[]> {
    const response = await request(`v1/tables/${key.split('/')[0]}/uploads?key=${encodeURIComponent(key)}`);
    return ((await (await ok(response)).json()) as any).uploads;
  }

  /** Uploads to a new key, and waits for the bucket's event to lead to a receipt. */
  async function ingest(key: string, body: Uint8Array) {
    await upload(key, body);
    return waitFor(`the receipt of ${key}`, async () => (await receipts(key))[0]);
  }

  async function get(Bucket: string, Key: string) {
    return Buffer.from(await (await s3.send(new GetObjectCommand({ Bucket, Key }))).Body!.transformToByteArray());
  }

  /** The keys under a prefix of the lake bucket, without it. */
  async function lakeKeys(Prefix: string) {
    const keys: string[] = [];
    for await (const page of paginateListObjectsV2({ client: s3 }, { Bucket: outputs.WirelakeLakeBucket, Prefix })) {
      keys.push(...(page.Contents ?? []).map(({ Key }) => Key!.slice(Prefix.length)));
    }
    return keys;
  }

  /** Copies a table to a new local folder. */
  async function download(table: string) {
    const folder = mkdtempSync(join(emulator.folder, 'table-'));
    for (const key of await lakeKeys(`tables/${table}/`)) {
      writeFiles(folder, { [key]: await get(outputs.WirelakeLakeBucket, `tables/${table}/${key}`) });
    }
    return folder;
  }

  const readUpload = (key: string) => get(outputs.WirelakeUploadBucket, key);

  /** Runs `work` while the upload bucket sends no events. */
  async function unannounced(work: () => Promise<unknown>) {
    const Bucket = outputs.WirelakeUploadBucket;
    const { QueueConfigurations } = await s3.send(new GetBucketNotificationConfigurationCommand({ Bucket }));
    const notify = (NotificationConfiguration: object) =>
      s3.send(new PutBucketNotificationConfigurationCommand({ Bucket, NotificationConfiguration }));
    await notify({});
    // An emulator may look at the configuration a moment after the upload.
    await work()
      .then(() => setTimeout(1000))
      .finally(() => notify({ QueueConfigurations }));
  }

  async function lengthOf(QueueUrl: string) {
    const { Attributes } = await sqs.send(new GetQueueAttributesCommand({ QueueUrl, AttributeNames: ['All'] }));
    return Number(Attributes!.ApproximateNumberOfMessages) + Number(Attributes!.ApproximateNumberOfMessagesNotVisible);
  }

  const drained = () =>
    waitFor('the queue to empty', async () => (await lengthOf(outputs.WirelakeQueueUrl)) === 0, 280);

  /** Runs a scheduled function now. */
  async function invoke(name: string, event = {}) {
    const client = new LambdaClient(clientConfig(emulator.endpoint));
    for await (const { Functions = [] } of paginateListFunctions({ client }, {})) {
      const { FunctionName } = Functions.find((each) => each.FunctionName!.startsWith(`${stack}-Lake${name}`)) ?? {};
      if (!FunctionName) continue;
      const { FunctionError, Payload } = await client.send(
        new InvokeCommand({ FunctionName, Payload: JSON.stringify(event) }),
      );
      if (FunctionError) throw new Error(`${name} failed: ${Payload?.transformToString()}`);
      return;
    }
    throw new Error(`The stack has no ${name} function.`);
  }

  return {
    base,
    s3,
    sqs,
    lengthOf,
    drained,
    invoke,
    unannounced,
    request,
    query,
    upload,
    receipts,
    ingest,
    readUpload,
    lakeKeys,
    download,
  };
}
