import { join } from 'node:path';
import type { Access } from '../../backends/access.ts';
import { openAccess } from '../../backends/open-access.ts';
import { AccessKeeper } from '../../engine/access-keeper.ts';
import type { Narrator, Sink } from '../../engine/sink.ts';
import type { Site } from '../../engine/site.ts';
import { ExitStatus, LoaderError } from '../../errors.ts';
import type { Environment, Plan } from '../../plan/plan.ts';
import { jsonSink } from '../../sinks/json.ts';
import { resultFileSink } from '../../sinks/result-file.ts';
import { StatsdChannel } from '../../sinks/statsd-channel.ts';
import { plural } from '../../text/format.ts';
import type { Names } from '../../workload/name-table.ts';
import type { Fleet, Launcher, Member } from '../fleet.ts';
import { FleetLoad } from './fleet-load.ts';
import { planForMember } from './member-plan.ts';
import { sendNames } from './name-transfer.ts';
import type { OpenParams } from './protocol.ts';
import { RemoteBucket } from './remote-bucket.ts';
import { loaderName, RemoteLoader } from './remote-loader.ts';

export interface FleetOptions {
  readonly launcher: Launcher;
  readonly env: Environment;
  readonly perLoader: boolean;
  readonly outputDir: string | undefined;
  /** Use only the first so many of the loaders. */
  readonly loaders?: number | undefined;
  /** The Plan that a host's own settings give, and whether they leave its threads to its cores. */
  settingsOf(host: string): { readonly plan: Plan; readonly threadPerCore: boolean };
}

/** Launches a fleet, and lets a run treat it as it does this machine. */
export class FleetSite implements Site {
  readonly bucket: RemoteBucket;
  readonly fleetShape: Site['fleetShape'];
  private readonly members: readonly Member[];
  private readonly fleetWorkers: number;
  /** By port. */
  private readonly relays = new Map<number, StatsdChannel>();
  private keeper: AccessKeeper | undefined;

  static async open(plan: Plan, options: FleetOptions, narrator: Narrator, signal: AbortSignal): Promise<FleetSite> {
    const access = options.launcher.carriesAccess ? await accessToShare(plan, options) : undefined;
    const site = new FleetSite(plan, await options.launcher.launch({ access, narrator, signal }), options, narrator);
    try {
      await site.introduce(plan, access);
      return site;
    } catch (error) {
      await site.close();
      throw error;
    }
  }

  private constructor(
    plan: Plan,
    private readonly fleet: Fleet,
    private readonly options: FleetOptions,
    private readonly narrator: Narrator,
  ) {
    this.fleetWorkers = plan.load.workers;
    this.members = fleet.members.slice(0, options.loaders);
    this.fleetShape = { loaders: this.members.length, isRemote: !options.launcher.local };
    this.bucket = new RemoteBucket(this.members, plan.target.api === 'ais');
  }

  async ready(plan: Plan, names: Names, reported: boolean): Promise<FleetLoad> {
    const loaders = await this.onEach(plan, (member, own) => {
      member.link.serve({ names: () => sendNames(names.packed) });
      const { threadPerCore } = this.options.settingsOf(member.host);
      // A loader's own localhost is seldom where the dashboards are.
      const isRelayed = own.stats.statsd.named !== 'host';
      const outputs = reported
        ? { file: this.fileOf(member, own), statsd: isRelayed ? this.relayFor(own) : undefined }
        : {};
      return RemoteLoader.ready(member, { plan: own, threadPerCore, sendsStatsd: reported && !isRelayed }, outputs);
    });
    return new FleetLoad(loaders, this.narrator);
  }

  close(): Promise<void> {
    this.keeper?.close();
    return this.fleet.close();
  }

  private async introduce(plan: Plan, access: Access | undefined): Promise<void> {
    const { members, narrator, options } = this;
    if (members.length < (options.loaders ?? 0)) {
      throw new LoaderError(`this run wants ${options.loaders} loaders, and the fleet has ${members.length}`);
    }
    await this.onEach(plan, (member, own) => {
      const warn = (text: unknown): void =>
        narrator.say('warning', String(text).slice(0, 500), loaderName(member, own));
      member.link.serve({ warn });
      return member.link.call('open', {
        plan: own,
        access: member.confidential ? access : undefined,
      } satisfies OpenParams);
    });
    narrator.say('info', `Linked to ${plural(members.length, 'loader')}`);
    if (access === undefined) return;
    const renew = (renewed: Access): void => {
      for (const { link, confidential } of members) if (confidential) link.call('renew', renewed).catch(() => {});
    };
    this.keeper = new AccessKeeper(access, plan, options.env, narrator);
    this.keeper.attach({ renew }, access);
  }

  /** The first failure ends it, under the name of its loader. */
  private onEach<Result>(plan: Plan, act: (member: Member, own: Plan) => Promise<Result>): Promise<Result[]> {
    const { members, options } = this;
    return Promise.all(
      members.map((member, index) => {
        const share = { index, count: members.length };
        const own = planForMember(plan, {
          share,
          fleetWorkers: this.fleetWorkers,
          perLoader: options.perLoader,
          ofHost: options.settingsOf(member.host).plan,
        });
        return act(member, own).catch(({ message, hint }: LoaderError) => {
          throw new LoaderError(`${loaderName(member, own)} cannot start: ${message}`, hint);
        });
      }),
    );
  }

  private fileOf({ host }: Member, { naming }: Plan): Sink | undefined {
    const { outputDir } = this.options;
    if (outputDir === undefined) return undefined;
    const path = join(outputDir, `loader-${naming.loaderId}-${host.replace(/[^\w.-]/g, '_').slice(0, 100)}.json`);
    return resultFileSink(path, jsonSink, (text) => this.narrator.say('warning', text));
  }

  private relayFor({ stats: { statsd } }: Plan): StatsdChannel {
    const channel =
      this.relays.get(statsd.port) ?? new StatsdChannel(statsd, (text) => this.narrator.say('warning', text));
    this.relays.set(statsd.port, channel);
    return channel;
  }
}

/** Where the composer has no credentials, the hosts may have their own. A mistake in what it does have is final. */
async function accessToShare(plan: Plan, { env, launcher }: FleetOptions): Promise<Access | undefined> {
  try {
    return await openAccess(plan, env);
  } catch (error) {
    const isAbsence = error instanceof LoaderError && error.exitStatus !== ExitStatus.badUsage;
    const namesProfile = plan.target.api === 's3' && (plan.target.profile !== null || env.AWS_PROFILE);
    if (isAbsence && !namesProfile && !launcher.local) return undefined;
    throw error;
  }
}
