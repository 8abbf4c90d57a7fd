import { setImmediate as turn } from 'node:timers/promises';
import type { Random } from '../../bench/support/random';
import type { Clock } from '../../lib/storage/clock';
import type { ObjectStore } from '../../lib/storage/object-store';
import { type MemoryStoreOptions, memoryStore, type StoreCall } from '../support/memory-store';

/** Every error that the simulation makes. Any other that reaches an actor is a finding. */
export class InjectedFault extends Error {}

/** Whether an error is a fault that the simulation made, or the product's report of one. */
export const isInjected = (error: any): boolean =>
  error instanceof InjectedFault || (error?.cause !== undefined && isInjected(error.cause));

export const FAULTS = [
  'crash before',
  'crash after',
  '503',
  '409',
  'lost reply',
  'retried put',
  'late put',
  'cut body',
] as const;
export type Fault = (typeof FAULTS)[number];

/** One process: what it does after a crash has no effect. */
export interface Client {
  readonly store: ObjectStore;
  readonly clock: Clock;
  crashed: boolean;
  /** What it is working on, for `World.onEffect`. */
  task?: unknown;
}

interface Step {
  readonly actor?: number;
  run(): void;
}

/** One bucket and a clock. Storage calls take effect one at a time, in an order and with faults that the seed decides. */
export class World {
  now = Date.UTC(2025, 0, 1);
  faultOdds = 0;
  /** `<fault> <method>`, each time that one was injected. */
  readonly injected: string[] = [];
  readonly objects: NonNullable<MemoryStoreOptions['objects']> = new Map();
  /** Told of each call of a process as it takes effect, with the task that made it. If it throws, the run fails. */
  onEffect?: (call: StoreCall, result: unknown, task: unknown) => void;
  private readonly failures: unknown[] = [];
  private readonly steps: Step[] = [];
  private actors = 0;

  constructor(private readonly random: Random) {}

  /** The bucket, without faults or waits. */
  get direct() {
    return memoryStore({ objects: this.objects, now: () => this.now });
  }

  /** Runs actors to their end. Each is given a function that starts a process for it. */
  async run(actors: readonly ((connect: () => Client) => Promise<void>)[]) {
    const running = new Set<number>();
    const { failures } = this;
    for (const act of actors) {
      const actor = this.actors++;
      running.add(actor);
      act(() => this.connect(actor))
        .catch((error) => failures.push(error))
        .finally(() => running.delete(actor));
    }
    let favourite: number | undefined;
    while (running.size + this.steps.length > 0 && failures.length === 0) {
      // No step is chosen until every actor waits for one, which is what makes a seed repeatable.
      do await turn();
      while (failures.length === 0 && [...running].some((actor) => !this.steps.some((step) => step.actor === actor)));
      // Long runs of one actor let it get through a whole commit between two calls of another.
      const own = this.random.below(6) ? this.steps.filter(({ actor }) => actor === favourite) : [];
      const step = this.random.pick(own.length > 0 ? own : this.steps);
      if (!step) continue;
      favourite = step.actor;
      this.steps.splice(this.steps.indexOf(step), 1);
      this.now += this.random.below(3000);
      step.run();
    }
    if (failures.length > 0) throw failures[0];
  }

  private connect(actor: number): Client {
    const wait = () => new Promise<void>((run) => this.steps.push({ actor, run }));
    const around = async <T>(call: StoreCall, effect: () => T): Promise<T> => {
      const { method } = call;
      const { task } = client;
      const run = () => {
        const result = effect();
        try {
          this.onEffect?.(call, result, task);
        } catch (error) {
          this.failures.push(error);
        }
        return result;
      };
      if (client.crashed) throw new InjectedFault('crashed');
      await wait();
      if (client.crashed) throw new InjectedFault('crashed');
      const fault = this.random.next() < this.faultOdds ? this.random.pick(faultsOf(method)) : undefined;
      if (!fault) return run();
      this.injected.push(`${fault} ${method}`);
      if (fault === 'retried put') {
        // The SDK tries again after a lost reply, and a conditional put then meets its own object.
        run();
        return run();
      }
      if (fault === 'crash after' || fault === 'lost reply') run();
      if (fault === 'late put') this.steps.push({ run });
      if (fault === 'cut body' && method === 'read') return cutShort(run());
      client.crashed = fault.startsWith('crash');
      throw new InjectedFault(fault);
    };
    const now = () => this.now;
    const client: Client = {
      crashed: false,
      clock: { now, sleep: wait },
      store: memoryStore({ objects: this.objects, now, around }),
    };
    return client;
  }
}

export function faultsOf(method: StoreCall['method']): Fault[] {
  const common: Fault[] = ['crash before', 'crash after', '503'];
  if (method === 'putIfAbsent') return [...common, '409', 'lost reply', 'retried put', 'late put'];
  if (method === 'put') return [...common, 'lost reply', 'late put'];
  return [...common, method === 'delete' ? 'lost reply' : 'cut body'];
}

/** A stored object whose stream gives half of its bytes and then fails. */
function cutShort(found: any): any {
  let reads = 0;
  const slice = () => {
    if (reads++ > 0) throw new InjectedFault('cut body');
    return found.body.slice(0, found.body.length >> 1);
  };
  return { ...found, body: { length: Number.POSITIVE_INFINITY, slice } };
}
