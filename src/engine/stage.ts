import { type EtlMessage, etlMessage } from '../backends/ais/etl-spec.ts';
import type { BucketApi } from '../backends/backend.ts';
import { messageOf } from '../errors.ts';
import { bucketUri } from '../plan/bucket-uri.ts';
import type { Plan } from '../plan/plan.ts';
import { plural } from '../text/format.ts';
import { isEmpty } from './cleanup.ts';
import type { Narrator } from './sink.ts';

/** What a load needs in the store: its bucket, the bucket's properties and an ETL. */
export class Stage {
  createdBucket = false;
  private etlToStop: string | undefined;

  private constructor(
    /** With its gateways and the name of its ETL filled in. */
    readonly plan: Plan,
    private readonly etl: EtlMessage | undefined,
    private readonly bucket: BucketApi,
    private readonly narrator: Narrator,
  ) {}

  /** It changes nothing. */
  static async design(requested: Plan, bucket: BucketApi, narrator: Narrator): Promise<Stage> {
    let plan = requested;
    const etl = plan.etl ? await etlMessage(plan.etl, plan.files.etlSpec) : undefined;
    if (plan.etl && etl) plan = { ...plan, etl: Object.freeze({ ...plan.etl, name: etl.name }) };
    if (plan.target.api === 'ais' && plan.target.gateways && bucket.cluster) {
      const gateways = Object.freeze(await bucket.cluster.gateways());
      narrator.say('info', `Spreading requests over ${plural(gateways.length, 'gateway')}`);
      plan = { ...plan, target: Object.freeze({ ...plan.target, gateways }) };
    }
    return new Stage(Object.freeze(plan), etl, bucket, narrator);
  }

  /** Each step is seen through, so that it can be undone. `checkpoint` throws to give up between steps. */
  async setUp(bucketExists: boolean, checkpoint: () => void): Promise<void> {
    const { plan, etl, bucket, narrator } = this;
    const uri = bucketUri(plan.bucket);
    checkpoint();
    this.createdBucket = !bucketExists && (await bucket.create());
    if (this.createdBucket) narrator.say('notice', `Created ${uri}`);
    if (etl) {
      checkpoint();
      narrator.say('notice', `Starting the ETL ${etl.name}`);
      // A start that fails may leave a trace in the cluster all the same.
      this.etlToStop = etl.name;
      await bucket.cluster?.startEtl(etl);
    }
    // Last, as they alone outlive the run.
    checkpoint();
    if (plan.bucketProps && (await bucket.cluster?.setProps(plan.bucketProps))) {
      narrator.say('notice', `Set the properties of ${uri}`);
    }
  }

  /** For a run that fails before its load. A bucket stays if another loader has begun to fill it. */
  async undo(): Promise<void> {
    const { plan, bucket, narrator } = this;
    await this.stopEtl();
    try {
      if (!this.createdBucket || !(await isEmpty(bucket))) return;
      await bucket.destroy();
      narrator.say('notice', `Removed ${bucketUri(plan.bucket)} again`);
    } catch (error) {
      narrator.say('warning', `${bucketUri(plan.bucket)} stays behind: ${messageOf(error)}`);
    }
  }

  /** Never rejects: the run's numbers, or its own failure, matter more. */
  async stopEtl(): Promise<void> {
    const name = this.etlToStop;
    if (name === undefined) return;
    this.etlToStop = undefined;
    await this.bucket.cluster?.removeEtl(name).catch((error: unknown) => {
      this.narrator.say('warning', `${messageOf(error)}. If "ais etl show" lists it, run: ais etl rm ${name}`);
    });
  }
}
