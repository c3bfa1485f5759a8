import { type Fields, isRecord } from '../../input/json.ts';
import { ApiError } from '../api-error.ts';
import type { Exchange } from '../exchange.ts';
import { NODE_IDS, type StoreNode } from '../node.ts';

const JSON_TYPE = 'application/json; charset=utf-8';

export function asFields(value: unknown, what: string): Fields {
  const fields = value ?? {};
  if (!isRecord(fields)) throw new ApiError('badRequest', `${what} must be a JSON object`);
  return fields;
}

export function textField(fields: Fields, key: string): string {
  const value = fields[key] ?? '';
  if (typeof value !== 'string') throw new ApiError('badRequest', `"${key}" must be a string`);
  return value;
}

export async function readMessage(exchange: Exchange): Promise<Fields> {
  const text = await exchange.text();
  try {
    return asFields(JSON.parse(text || '{}'), 'the body');
  } catch {
    throw new ApiError('badRequest', 'the body must be a JSON object');
  }
}

/** JSON in plain ASCII, which a header can carry. */
export function headerJson(value: unknown): string {
  return JSON.stringify(value).replace(/[^ -~]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function sendJson(exchange: Exchange, value: unknown): void {
  exchange.reply(200, { 'Content-Type': JSON_TYPE }, JSON.stringify(value));
}

export function sendAisError(exchange: Exchange, node: StoreNode, refusal: ApiError): void {
  const json = headerJson({
    tcode: refusal.aisCode,
    message: refusal.message,
    method: exchange.method,
    url_path: exchange.path.slice(0, 4096),
    node: NODE_IDS[node.role],
    status: refusal.status,
  });
  const headers = { ...refusal.headers, 'Content-Type': JSON_TYPE, 'X-Content-Type-Options': 'nosniff' };
  exchange.reply(refusal.status, exchange.method === 'HEAD' ? { ...headers, 'Hdr-Error': json } : headers, json);
}
