import type {
  BucketAdmin,
  BucketTraits,
  ClusterApi,
  ClusterState,
  ItemKind,
  ListedObject,
  ObjectStart,
  Removal,
  StoredItem,
} from '../../backends/admin.ts';
import { batchesOf } from '../../backends/batches.ts';
import { ALL_REMOVED, joinRemovals } from '../../backends/http/control/one-by-one.ts';
import type { Listing } from '../../plan/plan.ts';
import type { FleetNode } from '../fleet.ts';
import type { Link } from '../link/link.ts';

/** Keeps a call within a link's message limit, however long the names. */
const NAMES_PER_CALL = 1000;

/** Has one loader make the calls around a load, since the composer may be unable to reach the store. */
export class RemoteBucket implements BucketAdmin {
  readonly cluster: ClusterApi | undefined;
  private readonly nodes: readonly FleetNode[];

  constructor(nodes: readonly FleetNode[], hasCluster: boolean) {
    this.nodes = nodes;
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

  async objectStarts(all: readonly StoredItem[], length: number): Promise<ObjectStart[]> {
    const objectStarts: ObjectStart[] = [];
    for (const items of batchesOf(all, NAMES_PER_CALL)) {
      objectStarts.push(...(await this.link.call<ObjectStart[]>('openings', { items, length })));
    }
    return objectStarts;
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
    const { nodes } = this;
    return (nodes.find(({ link }) => !link.channel.ended) ?? (nodes[0] as FleetNode)).link;
  }
}
