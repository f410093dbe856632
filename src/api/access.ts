import { createHash, timingSafeEqual } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import { type Config, isLoopback } from '../config/load.js';

type Http = Config['http'];

export class Refused extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

function carries(request: FastifyRequest, token: string | undefined): boolean {
  const given = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
  return token !== undefined && given !== undefined && timingSafeEqual(digest(given), digest(token));
}

const needsToken = (http: Http): boolean => http.token !== undefined || http.readToken !== undefined;

export const mayOperate = (request: FastifyRequest, http: Http): boolean =>
  !needsToken(http) || carries(request, http.token);

const parse = (url: string): URL | undefined => (URL.canParse(url) ? new URL(url) : undefined);

/** A page on another site must not be able to use a browser that can reach the probe. */
function checkOrigin({ headers }: FastifyRequest, http: Http): void {
  const host = /^[\w.:[\]-]+$/.test(headers.host ?? '') ? parse(`http://${headers.host}`) : undefined;
  const own = parse(http.publicUrl ?? '');
  // A name that an outsider has pointed at 127.0.0.1 would otherwise count as our own origin.
  if (isLoopback(http.listen.host) && !(host && (isLoopback(host.hostname) || host.hostname === own?.hostname))) {
    throw new Refused(403, "this host name is not the probe's. To reach it through a proxy, set http.publicUrl");
  }
  if (headers.origin === undefined) return;
  const origin = parse(headers.origin);
  if (!origin || (origin.host !== headers.host?.toLowerCase() && origin.origin !== own?.origin))
    throw new Refused(403, 'requests from other sites are refused');
}

/** Throws unless the request may go on. The page's own files and /healthz hold no data, and need no token. */
export function checkAccess(request: FastifyRequest, http: Http): void {
  checkOrigin(request, http);
  // By the route that matched, since the address itself can be spelled in many ways.
  if (!/^\/(api\/|metrics)/.test(request.routeOptions.url ?? '')) return;
  if (needsToken(http) && !carries(request, http.token) && !carries(request, http.readToken)) {
    throw new Refused(401, 'this needs a token: send the header "Authorization: Bearer TOKEN"');
  }
  if (request.method !== 'GET' && request.method !== 'HEAD' && !mayOperate(request, http))
    throw new Refused(403, 'this token may only read');
}
