import type { Access } from '../backends/access.ts';
import type { BucketApi } from '../backends/backend.ts';
import { createBucketApi } from '../backends/bucket-api.ts';
import { strangerToToken } from '../backends/token-audience.ts';
import type { Environment, Plan } from '../plan/plan.ts';
import type { Names } from '../workload/name-table.ts';
import { requireTmpDir } from '../workload/spooled-file.ts';
import { AccessKeeper } from './access-keeper.ts';
import type { ReadyLoad } from './load.ts';
import { checkOpenFiles } from './open-files.ts';
import type { Narrator } from './sink.ts';
import { ThreadedLoad } from './threads.ts';

/** Where a run meets the store: on this machine, or on a fleet's. */
export interface Site {
  readonly bucket: BucketApi;
  /** `null` on this machine alone. */
  readonly fleetShape: { readonly loaders: number; readonly isRemote: boolean } | null;
  /** One load at a time. One that is not `reported` reaches none of the loaders' own sinks. */
  ready(plan: Plan, names: Names, reported: boolean): Promise<ReadyLoad>;
  close(): Promise<void>;
}

export class LocalSite implements Site {
  readonly bucket: BucketApi;
  readonly fleetShape = null;
  private readonly access: AccessKeeper;
  private warnedOfFiles = false;
  private readonly threadsSaid = new Set<string>();

  static async open(plan: Plan, access: Access, env: Environment, narrator: Pick<Narrator, 'say'>): Promise<LocalSite> {
    const stranger = await strangerToToken(plan, access);
    if (stranger)
      narrator.say('notice', `${stranger} does not answer like an AIStore, so it is not sent the AIStore token.`);
    return new LocalSite(plan, access, stranger !== undefined, env, narrator);
  }

  private constructor(
    plan: Plan,
    access: Access,
    private readonly withholdsToken: boolean,
    env: Environment,
    private readonly narrator: Pick<Narrator, 'say'>,
  ) {
    this.access = new AccessKeeper(this.fitted(access), plan, env, narrator);
    this.bucket = createBucketApi(plan, this.access.current, (text) => narrator.say('notice', text));
  }

  /** For credentials that someone else renews. */
  renew(access: Access): void {
    this.access.replace(this.fitted(access));
  }

  async ready(plan: Plan, names: Names): Promise<ThreadedLoad> {
    if (plan.objects.source === 'file') await requireTmpDir(plan.files.tmpDir);
    const warning = await checkOpenFiles(plan, names.count);
    if (warning && !this.warnedOfFiles) this.narrator.say('warning', warning);
    this.warnedOfFiles ||= warning !== undefined;
    const access = this.access.current();
    const load = await ThreadedLoad.ready({ plan, access, names }, (text) => {
      if (!this.threadsSaid.has(text)) this.narrator.say('warning', text);
      this.threadsSaid.add(text);
    });
    this.access.attach(load, access);
    return load;
  }

  close(): Promise<void> {
    this.access.close();
    return this.bucket.close();
  }

  private fitted(access: Access): Access {
    return this.withholdsToken ? { ...access, token: undefined, tokenFile: undefined } : access;
  }
}
