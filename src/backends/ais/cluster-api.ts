import { LoaderError } from '../../errors.ts';
import { originOf } from '../../http/origin.ts';
import { type Fields, isRecord, parseJson } from '../../input/json.ts';
import { bucketUri } from '../../plan/bucket.ts';
import type { Plan } from '../../plan/plan.ts';
import type { ClusterApi } from '../admin.ts';
import type { ControlClient } from '../http/control/client.ts';
import { bucketRoute } from './address.ts';
import { changedProps } from './bucket-props.ts';
import { activeNodes } from './cluster-state.ts';
import { errorIn, type Gateway } from './gateway.ts';

export class AisClusterApi implements ClusterApi {
  constructor(
    private readonly plan: Plan,
    private readonly client: ControlClient,
    private readonly gateway: Gateway,
  ) {}

  async gateways(): Promise<string[]> {
    const nodes = await this.client.ask(this.gateway.call('GET', 'daemon?what=smap'), (reply) => {
      const map = parseJson(reply.body);
      if (reply.ok && isRecord(map) && isRecord(map.pmap)) return activeNodes(map.pmap);
      throw this.gateway.failure('read the cluster map', reply, 'Drop -randomproxy.');
    });
    const { secure } = originOf(this.plan.target.endpoint);
    const urls = nodes
      .map(([, { public_net: net }]) => (isRecord(net) ? String(net.direct_url) : ''))
      .filter((url) => (secure ? /^https:/i : /^https?:/i).test(url) && URL.canParse(url))
      .map((url) => originOf(url).url);
    if (urls.length > 0) return [...new Set(urls)].sort();
    throw new LoaderError(`the cluster map names no active ${secure ? 'https ' : ''}gateway`, 'Drop -randomproxy.');
  }

  async setProps(wanted: Fields): Promise<boolean> {
    const { client, gateway } = this;
    const route = bucketRoute(this.plan.bucket);
    const uri = bucketUri(this.plan.bucket);
    const current = await client.ask(gateway.call('HEAD', route), (reply) => {
      const props = parseJson(reply.header('ais-bucket-props') ?? '');
      if (reply.ok && isRecord(props)) return props;
      throw gateway.failure(`read the properties of ${uri}`, reply);
    });
    const value = changedProps(wanted, current);
    if (!value) return false;
    return client.ask(gateway.call('PATCH', route, { action: 'set-bprops', value }), (reply) => {
      if (!reply.ok) throw gateway.failure(`set the properties of ${uri}`, reply, 'Check -bprops.');
      return true;
    });
  }

  /** Not repeated: even a failed start takes the name, so a second try would hide the cause behind a conflict. */
  startEtl(message: Fields): Promise<void> {
    return this.client.ask({ ...this.gateway.call('PUT', 'etl', message), once: true }, (reply) => {
      if (reply.ok) return;
      if (reply.status === 501 || /requires Kubernetes/i.test(errorIn(reply)?.message ?? '')) {
        throw new LoaderError(
          `${this.plan.target.endpoint} runs no ETL (HTTP ${reply.status})`,
          'ETL takes an AIStore that was built with it and runs on Kubernetes. Drop -etl and -etl-spec.',
        );
      }
      throw this.gateway.failure('start the ETL', reply, "Check the ETL's spec, and the cluster's logs.");
    });
  }

  /** A DELETE stops it too. A mere stop would leave its name in the cluster's list. */
  removeEtl(name: string): Promise<void> {
    return this.client.ask(this.gateway.call('DELETE', `etl/${name}`), (reply) => {
      if (!reply.ok && reply.status !== 404 && reply.status !== 501) {
        throw this.gateway.failure(`stop the ETL ${name}`, reply);
      }
    });
  }
}
