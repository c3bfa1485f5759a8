import { request } from 'undici';

interface Page {
  readonly uuid: string;
  readonly continuation_token: string;
  readonly entries: readonly { name: string; size?: string }[] | null;
}

/** A client that shares no code with the product, for tests and benchmarks to check it against. */
export class AistoreBucket {
  readonly endpoint: string;
  readonly name: string;

  constructor(endpoint: string, name: string) {
    this.endpoint = endpoint;
    this.name = name;
  }

  async create(): Promise<void> {
    await this.act('POST', 'create-bck');
  }

  async destroy(): Promise<void> {
    if (await this.exists()) await this.act('DELETE', 'destroy-bck');
  }

  async exists(): Promise<boolean> {
    const reply = await fetch(this.url('buckets'), { method: 'HEAD' });
    if (!reply.ok && reply.status !== 404) throw new Error(`HEAD ${this.name}: ${reply.status}`);
    return reply.ok;
  }

  /** Sizes by name. */
  async list(): Promise<Map<string, number>> {
    const sizes = new Map<string, number>();
    let page: Page = { uuid: '', continuation_token: '', entries: null };
    do {
      const { uuid, continuation_token } = page;
      page = JSON.parse(await this.act('GET', 'list', { props: 'name,size', flags: '8192', uuid, continuation_token }));
      for (const { name, size } of page.entries ?? []) sizes.set(name, Number(size ?? 0));
    } while (page.continuation_token);
    return sizes;
  }

  async put(key: string, body: string): Promise<void> {
    const redirect = await fetch(this.url('objects', key), { method: 'PUT', redirect: 'manual' });
    // The gateway leaves a backslash bare, which `URL` would turn into a slash.
    const target = redirect.headers.get('location')?.replaceAll('\\', '%5C');
    const reply = target ? await fetch(target, { method: 'PUT', body }) : redirect;
    if (!target || !reply.ok) throw new Error(`PUT ${key}: ${reply.status} ${await reply.text()}`);
  }

  private url(kind: 'buckets' | 'objects', key?: string): string {
    const path = [this.name, ...(key?.split('/') ?? [])].map(encodeURIComponent).join('/');
    return `${this.endpoint}/v1/${kind}/${path}?provider=ais`;
  }

  // Listing is a GET with a body, which `fetch` refuses to send.
  private async act(method: 'GET' | 'POST' | 'DELETE', action: string, value?: object): Promise<string> {
    const { statusCode, body } = await request(this.url('buckets'), {
      method,
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ action, value }),
    });
    const text = await body.text();
    if (statusCode !== 200) throw new Error(`${action} ${this.name}: ${statusCode} ${text}`);
    return text;
  }
}
