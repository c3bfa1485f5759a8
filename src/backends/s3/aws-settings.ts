import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Environment } from '../../plan/plan.ts';
import { quote } from '../../plan/user-text.ts';
import type { Discovery } from '../backend.ts';
import { DEFAULT_GATEWAY, isVacant } from '../vacant.ts';

/** Parsing the files loads a library, which a run is spared unless they hold one of these. */
const OUR_KEYS = /endpoint_url|addressing_style|ca_bundle/;

/** Which profile to read, and from which files. */
export interface ProfileSource {
  readonly profile: string | undefined;
  readonly filepath: string | undefined;
  readonly configFilepath: string | undefined;
  readonly ignoreCache: true;
}

/** A setting, and where it was found. */
interface Found {
  readonly value: string;
  readonly source: string;
}

export function profileSource(named: string | null | undefined, env: Environment): ProfileSource {
  return {
    profile: named || env.AWS_PROFILE || undefined,
    filepath: env.AWS_SHARED_CREDENTIALS_FILE || (env.HOME && join(env.HOME, '.aws', 'credentials')),
    configFilepath: env.AWS_CONFIG_FILE || (env.HOME && join(env.HOME, '.aws', 'config')),
    ignoreCache: true,
  };
}

/** By name. A section such as `[services NAME]` is there as `services.NAME`, and a nested key as `s3.KEY`. */
export async function readProfiles(source: ProfileSource): Promise<Record<string, Environment>> {
  const { parseKnownFiles } = await import('@smithy/shared-ini-file-loader');
  return parseKnownFiles(source);
}

/** Reads the settings that the AWS tools share, in botocore's order. */
export class AwsSettings {
  static async read(named: string | null | undefined, env: Environment): Promise<AwsSettings> {
    const source = profileSource(named, env);
    const texts = await Promise.all(
      [source.configFilepath, source.filepath].map((path) => path && readFile(path, 'latin1').catch(() => '')),
    );
    return new AwsSettings(
      env,
      source.profile ?? 'default',
      OUR_KEYS.test(texts.join()) ? await readProfiles(source) : {},
    );
  }

  private constructor(
    private readonly env: Environment,
    private readonly profile: string,
    private readonly sections: Readonly<Record<string, Environment>>,
  ) {}

  get endpoint(): Found | undefined {
    const ignores = this.variable('AWS_IGNORE_CONFIGURED_ENDPOINT_URLS') ?? this.key('ignore_configured_endpoint_urls');
    if (ignores?.value.toLowerCase() === 'true') return undefined;
    return (
      this.variable('AWS_ENDPOINT_URL_S3') ??
      this.variable('AWS_ENDPOINT_URL') ??
      this.endpointOfServices() ??
      this.key('endpoint_url')
    );
  }

  get caBundle(): Found | undefined {
    return this.variable('AWS_CA_BUNDLE') ?? this.key('ca_bundle');
  }

  get addressing(): Discovery['addressing'] {
    return (['path', 'virtual'] as const).find((style) => style === this.key('s3.addressing_style')?.value);
  }

  private endpointOfServices(): Found | undefined {
    const services = this.key('services');
    if (services === undefined) return undefined;
    const value = this.sections[`services.${services.value}`]?.['s3.endpoint_url'];
    return value ? { value, source: `the AWS configuration's [services ${services.value}]` } : undefined;
  }

  private variable(source: string): Found | undefined {
    const value = this.env[source]?.trim();
    return value ? { value, source } : undefined;
  }

  private key(name: string): Found | undefined {
    const value = this.sections[this.profile]?.[name];
    return value
      ? { value, source: `${name.replace('s3.', '')} in the AWS profile ${quote(this.profile)}` }
      : undefined;
  }
}

export async function awsCaBundle(profile: string | null, env: Environment): Promise<Found | undefined> {
  return (await AwsSettings.read(profile, env)).caBundle;
}

/** With no endpoint named, an `s3://` bucket has always been reached through the AIStore on the default port. */
export async function discoverS3(
  flags: Readonly<Record<string, unknown>>,
  env: Environment,
  isLoadHere: boolean,
): Promise<Discovery | undefined> {
  const isNamed = Boolean(flags.s3endpoint || env.S3_ENDPOINT);
  const namesAnother = flags.ip || flags.port || env.AIS_ENDPOINT;
  if (!isNamed && (namesAnother || !isLoadHere || !/^s3:\/\//i.test(String(flags.bucket)))) return undefined;
  const settings = await AwsSettings.read(flags.s3profile as string | undefined, env);
  if (isNamed) return { addressing: settings.addressing };
  const { endpoint } = settings;
  if (endpoint === undefined || !(await isVacant(DEFAULT_GATEWAY))) return undefined;
  return { endpoint: endpoint.value, source: endpoint.source, addressing: settings.addressing ?? 'path' };
}
