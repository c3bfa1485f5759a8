import { LoaderError } from '../../errors.ts';

/** Our own flags and variables, as messages name them, and what to give on a warp line instead. */
const SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/-s3endpoint \(or S3_ENDPOINT\)\. For AIStore's.*/, '--host.'],
  [/, or the profile \(-s3profile, AWS_PROFILE\)/, ''],
  [/Start the store, or try loader without one: -embedded\./, 'Start the store.'],
  [/[Gg]ive (the endpoint with https:\/\/|-s3endpoint=https:\/\/HOST)/, 'add --tls'],
  [/Give the endpoint with http:\/\//, 'Drop --tls'],
  [
    /Allow them s3:ListBucket, give the folder.*/,
    'Allow them s3:ListBucket, or give the folder that they may list with --prefix.',
  ],
  [/(Check -bucket\. )?To write 100 MiB first.*/, 'Check --bucket and --prefix, or drop --list-existing.'],
  [/Give the object another name\./, 'Give it another name with --obj.name.'],
  [/AIS_SKIP_VERIFY_CRT=true/, '--insecure'],
  [/AIS_CLIENT_CA/, 'SSL_CERT_FILE'],
  [/AWS_ACCESS_KEY_ID/, '--access-key'],
  [/AWS_SECRET_ACCESS_KEY/, '--secret-key'],
  [/AWS_SESSION_TOKEN/, '--session-token'],
  [/AWS_REGION/, '--region'],
];

const FLAGS: Readonly<Record<string, string>> = {
  s3endpoint: 'host',
  's3-use-path-style': 'lookup=path',
  'multipart-size': 'part.size',
  'max-rate': 'rps-limit',
  'cksum-type': 'checksum',
  'put-header': 'add-metadata',
  numworkers: 'concurrent',
  subdir: 'prefix',
  maxsize: 'obj.size',
  agents: 'warp-client',
  sse: 'sse-s3-encrypt',
};

/** The engine's errors name our own flags, which a warp line does not take. */
export function inWarpWords(error: unknown): unknown {
  if (!(error instanceof LoaderError)) return error;
  const reword = (text: string): string =>
    SPELLINGS.reduce((result, [ours, theirs]) => result.replace(ours, theirs), text).replace(
      // A command of ours, or what the user typed, is in quotes and stays.
      /"[^"]*"|(?<=^|[ (])-([a-z][\w-]*)/g,
      (whole: string, flag: string | undefined) =>
        flag === undefined ? whole : `--${Object.hasOwn(FLAGS, flag) ? FLAGS[flag] : flag}`,
    );
  const hint = error.hint && reword(error.hint).replace(/^add/, 'Add');
  return new LoaderError(reword(error.message), hint, error.exitStatus);
}
