import { createHash } from 'node:crypto';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import type { Random } from '../../../bench/support/random';
import type { Upload } from '../../../lib/ingest/ingest';
import { ObjectGoneError, type ObjectInfo, type ObjectStore } from '../../../lib/storage/object-store';
import { frame } from '../../support/framing';
import type { World } from '../world';
import { type Content, DAY, type Row, type Sent } from './model';

const NO_RECORD = Uint8Array.of(0x0f);

/** The upload bucket: what was sent to each key, and how S3 tells of it. */
export class Bucket {
  readonly sent: Sent[] = [];
  private nextId = 1;

  constructor(
    private readonly world: World,
    private readonly random: Random,
    readonly isVersioned: boolean,
  ) {}

  /** Bytes that the key has had before, or new ones. Every row has an id of its own. */
  contentFor(key: string): Content {
    const { random, world } = this;
    const earlier = this.sent.filter((sent) => sent.key === key);
    if (earlier.length > 0 && random.below(5) < 2) return random.pick(earlier).content;
    const today = Math.floor(world.now / DAY) * DAY;
    const rows = [0, 1].map((): Row => {
      const time = random.below(8) ? Date.UTC(2030, 0, 1) : today - random.pick([10, 100]) * DAY;
      return { id: this.nextId++, key, time, part: random.below(6) ? 0 : 1 };
    });
    const bytes = frame('varint', [...rows.map(encode), ...(random.below(4) ? [] : [NO_RECORD])]);
    return { rows, bytes, sha256: createHash('sha256').update(bytes).digest('hex') };
  }

  async put(upload: Omit<Sent, 'order' | 'time' | 'object'>, metadata?: Record<string, string>): Promise<Sent> {
    const { key, content, onPurpose } = upload;
    const [order, time] = [this.sent.length, this.world.now];
    const object: ObjectInfo = {
      key,
      size: content.bytes.length,
      modified: new Date(time - (time % 1000)),
      etag: createHash('md5').update(content.bytes).digest('hex'),
      versionId: this.isVersioned && !onPurpose ? `v${order}` : undefined,
      metadata,
    };
    const sent = { ...upload, order, time, object };
    this.sent.push(sent);
    await this.world.direct.put(`uploads/${object.etag}`, content.bytes);
    return sent;
  }

  current(key: string): Sent {
    return this.sent.findLast((sent) => sent.key === key)!;
  }

  /** As an event tells of an object or, without a sequencer, as a backfill's listing does. */
  announce(sent: Sent, through: ObjectStore, isEvent: boolean): Upload {
    const { key, onPurpose, asksReplace, order } = sent;
    const find = (versionId?: string) => (versionId || onPurpose ? sent : this.current(key)).object;
    const store: ObjectStore = {
      ...through,
      head: (_, versionId) => through.head('uploads/').then(() => find(versionId)),
      async *read(object) {
        for await (const chunk of through.read({ ...object, key: `uploads/${object.etag}` })) {
          if (find(object.versionId).etag !== object.etag) throw new ObjectGoneError('uploads', key);
          yield chunk;
        }
      },
    };
    const object = { ...sent.object, metadata: undefined };
    if (onPurpose) return { key, store, object, onPurpose, replace: asksReplace };
    return { key, store, object, sequencer: isEvent ? order.toString(16).padStart(8, '0') : undefined };
  }
}

function encode({ id, part, time }: Row): Uint8Array {
  const writer = new BinaryWriter().tag(1, 0).int32(id).tag(2, 0).int32(part);
  return writer
    .tag(3, 2)
    .fork()
    .tag(1, 0)
    .int64(time / 1000)
    .join()
    .finish();
}
