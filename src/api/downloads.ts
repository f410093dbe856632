import type { FastifyReply } from 'fastify';
import { REPORT_POLICY } from '../report/page.js';

/** `name` is ours, never a user's. */
export function sendFile(reply: FastifyReply, name: string, type: string, body: Buffer): FastifyReply {
  return reply.type(type).header('content-disposition', `attachment; filename="${name}"`).send(body);
}

export function sendReport(reply: FastifyReply, name: string, html: string): FastifyReply {
  const headers = {
    'content-security-policy': `${REPORT_POLICY}; frame-ancestors 'none'`,
    'content-disposition': `inline; filename="${name}.html"`,
  };
  return reply.type('text/html; charset=utf-8').headers(headers).send(html);
}
