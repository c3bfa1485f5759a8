import { createHmac, randomUUID, timingSafeEqual } from 'node:crypto';
import type { WebSocket } from 'ws';
import { LoaderError } from '../../errors.ts';
import { productVersion } from '../../version.ts';
import { parseJson, type Timeouts } from './channel.ts';

/** Raise it with every change to the link's messages, the Plan or the Snapshot. */
const PROTOCOL = 3;
export const HANDSHAKE_TIMEOUT_MS = 10_000;

/** What a side tells of itself, once it has proved that it holds the token. */
export type Introduction = Readonly<Record<string, unknown>>;

export interface LinkSettings {
  readonly token: string;
  readonly introduction: Introduction;
  /** Only tests give these. */
  readonly version?: string;
  readonly timeouts?: Timeouts;
}

/** The peer said no, so trying again is of no use. */
export class HandshakeError extends LoaderError {}

export function versionOf(settings: LinkSettings): string {
  return settings.version ?? `${productVersion()} (link ${PROTOCOL})`;
}

export function newNonce(): string {
  return randomUUID();
}

/** Each side proves that it holds the token, which never crosses the wire itself. */
export function proofOf(token: string, role: 'dialler' | 'listener', nonces: readonly unknown[]): string {
  return createHmac('sha256', token)
    .update(JSON.stringify([role, ...nonces]))
    .digest('hex');
}

export function isProof(given: unknown, expected: string): boolean {
  const bytes = Buffer.from(typeof given === 'string' ? given : '');
  return bytes.length === expected.length && timingSafeEqual(bytes, Buffer.from(expected));
}

export function introductionIn(fields: Readonly<Record<string, unknown>>): Introduction {
  const { introduction } = fields;
  return typeof introduction === 'object' && introduction !== null ? (introduction as Introduction) : {};
}

/** The next message of a handshake. A message that is not an object has no fields. */
export function nextFields(socket: WebSocket, timeoutMs: number): Promise<Readonly<Record<string, unknown>>> {
  return new Promise((resolve, reject) => {
    const settle = (act: () => void): void => {
      clearTimeout(timer);
      socket.off('message', onMessage).off('error', onError).off('close', onClose);
      act();
    };
    const onMessage = (data: Buffer): void => settle(() => resolve({ ...(parseJson(data) as object) }));
    const onError = (error: Error): void => settle(() => reject(error));
    const onClose = (): void => onError(new Error('it closed the connection'));
    const timer = setTimeout(() => onError(new Error('it did not answer')), timeoutMs);
    socket.on('message', onMessage).on('error', onError).on('close', onClose);
  });
}
