import { usageError } from '../../../errors.ts';
import type { Origin } from '../../../http/origin.ts';
import { isExempt, type ProxySettings } from '../../../http/proxy.ts';
import type { Environment } from '../../../plan/plan.ts';

/** Upper case wins, as in Go. A variable that is no use is refused only if `endpoint` would go through it. */
export function openProxies(endpoint: Origin, env: Environment): ProxySettings | undefined {
  const read = (name: string): string | undefined => env[name]?.trim() || env[name.toLowerCase()]?.trim();
  const except = read('NO_PROXY');
  const urlIn = (name: string, secure: boolean): string | undefined => {
    const text = read(name);
    if (!text) return undefined;
    const url = text.includes('://') ? text : `http://${text}`;
    if (isProxyUrl(url)) return url;
    if (endpoint.secure !== secure || isExempt(endpoint, except)) return undefined;
    // The value may hold a password.
    throw usageError(
      `${name} is not the address of an HTTP proxy`,
      'Give [http[s]://][USER:PASSWORD@]HOST[:PORT], with any / ? # in the password percent-encoded, or list the store in NO_PROXY.',
    );
  };
  const [http, https] = [urlIn('HTTP_PROXY', false), urlIn('HTTPS_PROXY', true)];
  return http || https ? { ...(http && { http }), ...(https && { https }), ...(except && { except }) } : undefined;
}

/** A `/` in a password would make the user a host, and the rest a path. */
function isProxyUrl(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, pathname, search, hash } = new URL(text);
  return /^https?:$/.test(protocol) && !(pathname + search + hash).includes('@');
}
