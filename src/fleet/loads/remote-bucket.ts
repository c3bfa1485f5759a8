import type { BucketApi, ClusterApi, ListedObject } from '../../backends/backend.ts';
import type { Listing } from '../../plan/plan.ts';
import type { Member } from '../fleet.ts';
import type { Link } from '../link/link.ts';

/** Keeps a call that deletes within a link's message limit, however long the names. */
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

  async deleteObjects(names: readonly string[]): Promise<void> {
    for (let at = 0; at < names.length; at += NAMES_PER_CALL) {
      await this.link.call('deleteObjects', names.slice(at, at + NAMES_PER_CALL));
    }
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
