import { type Body, bufferBody, joinedBody } from '../../data/payloads/body.ts';
import type { Headers } from './headers.ts';

/** A payload would have to hold these bytes by chance to break a form. */
const BOUNDARY = 'loader-7f3c9a1e5b8d42c6a0';
const ENDING = bufferBody(Buffer.from(`\r\n--${BOUNDARY}--\r\n`));

export const FORM_TYPE_LINE = `Content-Type: multipart/form-data; boundary=${BOUNDARY}\r\n`;

/** The file comes last, as S3 reads no field after it. */
export function formBody(fields: Headers, file: Body): Body {
  const start = (name: string): string => `--${BOUNDARY}\r\nContent-Disposition: form-data; name="${name}"`;
  const head = [
    ...Object.entries(fields).map(([name, value]) => `${start(name)}\r\n\r\n${value}\r\n`),
    `${start('file')}; filename="object"\r\nContent-Type: application/octet-stream\r\n\r\n`,
  ];
  return joinedBody([bufferBody(Buffer.from(head.join(''))), file, ENDING]);
}
