import { randomBytes } from 'node:crypto';
import type { Fields } from '../../input/json.ts';
import { ApiError } from '../api-error.ts';

const MAX_REMEMBERED = 10_000;

/** The outcomes of the latest jobs. Each has ended by the time its id is given out. */
export class Jobs {
  readonly #statuses = new Map<string, Fields>();

  record(kind: string, error: string): string {
    const uuid = `j${randomBytes(5).toString('hex')}`;
    this.#statuses.set(uuid, { kind, uuid, err: error, end_time: Date.now() * 1e6, aborted: false });
    if (this.#statuses.size > MAX_REMEMBERED) this.#statuses.delete(this.#statuses.keys().next().value as string);
    return uuid;
  }

  status(id: string): Fields {
    const status = this.#statuses.get(id);
    if (!status) throw new ApiError('notFound', `job "${id}" does not exist`);
    return status;
  }
}
