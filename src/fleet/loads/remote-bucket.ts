import type {
  BucketApi,
  BucketTraits,
  ClusterApi,
  ClusterState,
  ItemKind,
  ListedObject,
  Opening,
  Removal,
  StoredItem,
} from '../../backends/backend.ts';
import { batchesOf } from '../../backends/batches.ts';
import { ALL_REMOVED, joinRemovals } from '../../backends/one-by-one.ts';
import type { Listing } from '../../plan/plan.ts';
import type { Member } from '../fleet.ts';
import type { Link } from '../link/link.ts';

/** Keeps a call within a link's message limit, however long the names. */
const NAMES_PER_CALL = 1000;

/** Has one loader make the calls around a load, since the composer may be unable to reach the store. */
export class RemoteBucket implements BucketApi {
  readonly cluster: ClusterApi | undefined;
  private readonly members: readonly Member[];

  constructor(members: readonly Member[], hasCluster: boolean) {
    this.members = members;
    const cluster: ClusterApi = {
      gateways: () => this.link.call('gateways'),
      setProps: (wanted) => this.link.call('setProps', wanted),
      startEtl: (message) => this.link.call('startEtl', message),
      removeEtl: (name) => this.link.call('removeEtl', name),
    };
    this.cluster = hasCluster ? cluster : undefined;
  }

  exists(): Promise<boolean> {
    return this.link.call('exists');
  }

  create(): Promise<boolean> {
    return this.link.call('create');
  }

  list(prefix: string, listing?: Listing): AsyncIterable<readonly ListedObject[]> {
    return this.link.stream('list', { prefix, listing });
  }

  traits(): Promise<BucketTraits> {
    return this.link.call('traits');
  }

  clusterState(): Promise<ClusterState | null> {
    return this.link.call('clusterState');
  }

  items(kind: ItemKind, prefix: string): AsyncIterable<readonly StoredItem[]> {
    return this.link.stream('items', { kind, prefix });
  }

  oldCopies(prefix: string): AsyncIterable<readonly StoredItem[]> {
    return this.link.stream('oldCopies', prefix);
  }

  async openings(all: readonly StoredItem[], length: number): Promise<Opening[]> {
    const openings: Opening[] = [];
    for (const items of batchesOf(all, NAMES_PER_CALL)) {
      openings.push(...(await this.link.call<Opening[]>('openings', { items, length })));
    }
    return openings;
  }

  async remove(all: readonly StoredItem[], mustExist?: boolean): Promise<Removal> {
    let removal = ALL_REMOVED;
    for (const items of batchesOf(all, NAMES_PER_CALL)) {
      removal = joinRemovals(removal, await this.link.call<Removal>('remove', { items, mustExist }));
    }
    return removal;
  }

  destroy(): Promise<void> {
    return this.link.call('destroy');
  }

  async close(): Promise<void> {
    // Each loader closes its own when its link ends.
  }

  private get link(): Link {
    const { members } = this;
    return (members.find(({ link }) => !link.channel.ended) ?? (members[0] as Member)).link;
  }
}
