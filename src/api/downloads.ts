import { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { type TarFile, tarBytes, tarChunks } from '../formats/tar.js';
import { REPORT_POLICY } from '../report/page.js';

/** A user's text as part of a file's name. */
export const plainName = (text: string): string => text.replace(/[^\w.-]/g, '_').slice(0, 60);

/** `name` is ours, never a user's. */
export function sendFile(reply: FastifyReply, name: string, type: string, body: Buffer | Readable): FastifyReply {
  return reply.type(type).header('content-disposition', `attachment; filename="${name}"`).send(body);
}

/** It is read only as fast as the client takes it. */
export function sendTar(reply: FastifyReply, name: string, files: readonly TarFile[], time: string): FastifyReply {
  const body = Readable.from(tarChunks(files, Date.parse(time)), { objectMode: false });
  return sendFile(reply.header('content-length', tarBytes(files)), name, 'application/x-tar', body);
}

export function sendCsv(reply: FastifyReply, name: string, chunks: Iterable<string>): FastifyReply {
  return sendFile(reply, `${name}.csv`, 'text/csv; charset=utf-8', Readable.from(chunks, { objectMode: false }));
}

export function sendReport(reply: FastifyReply, name: string, html: string): FastifyReply {
  const headers = {
    'content-security-policy': `${REPORT_POLICY}; frame-ancestors 'none'`,
    'content-disposition': `inline; filename="${name}.html"`,
  };
  return reply.type('text/html; charset=utf-8').headers(headers).send(html);
}
