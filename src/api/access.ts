import { createHash, timingSafeEqual } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import { type Http, isLoopback, needsToken, type Role } from '../config/http-schema.js';
import type { Actor } from '../incidents/incident.js';

export class Refused extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

export function found<Value>(value: Value | undefined, what: string): Value {
  if (value === undefined) throw new Refused(404, `there is no such ${what}`);
  return value;
}

/** A desk that has a user's token names here, percent-encoded, the person for whom it acts. */
export const FOR_HEADER = 'x-bemwatch-for';

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Whose token the request carries. A shared one has no name. */
function callerOf(request: FastifyRequest, http: Http): { name?: string; role: Role } | undefined {
  if (!needsToken(http)) return { role: 'operator' };
  const given = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
  if (given === undefined) return undefined;
  const holders: { name?: string; token?: string; role: Role }[] = [
    { token: http.token, role: 'operator' },
    { token: http.readToken, role: 'reader' },
    ...(http.users ?? []),
  ];
  const wanted = digest(given);
  const [holder] = holders.filter(({ token }) => token !== undefined && timingSafeEqual(wanted, digest(token)));
  return holder && { name: holder.name, role: holder.role };
}

/** What a client is told of itself. */
export function standingFacts(
  request: FastifyRequest,
  http: Http,
): { mayOperate: boolean; user: string | null; users: string[] } {
  const { name = null, role } = callerOf(request, http) ?? {};
  const users = (http.users ?? []).flatMap((user) => (user.role === 'operator' ? user.name : []));
  return { mayOperate: role === 'operator', user: name, users };
}

/** A user's token gives the name. With any other, `by` is only the caller's word. */
export function actorOf(request: FastifyRequest, http: Http, by: string): Actor {
  const { name } = callerOf(request, http) ?? {};
  if (name === undefined) return { by, stated: true };
  const other = new URLSearchParams(`name=${request.headers[FOR_HEADER] ?? ''}`).get('name')?.trim().slice(0, 100);
  return other && other !== name ? { by: other, stated: true, via: name } : { by: name, stated: false };
}

const parse = (url: string): URL | undefined => (URL.canParse(url) ? new URL(url) : undefined);

/** A page on another site must not be able to use a browser that can reach the server. */
function originRefusal({ headers }: FastifyRequest, http: Http): Refused | undefined {
  const host = /^[\w.:[\]-]+$/.test(headers.host ?? '') ? parse(`http://${headers.host}`) : undefined;
  const own = parse(http.publicUrl ?? '');
  // A name that an outsider has pointed at 127.0.0.1 would otherwise count as our own origin.
  if (isLoopback(http.listen.host) && !(host && (isLoopback(host.hostname) || host.hostname === own?.hostname)))
    return new Refused(403, "this host name is not the server's own. To reach it through a proxy, set http.publicUrl");
  if (headers.origin === undefined) return undefined;
  const origin = parse(headers.origin);
  const isOwn = origin && (origin.host === headers.host?.toLowerCase() || origin.origin === own?.origin);
  return isOwn ? undefined : new Refused(403, 'requests from other sites are refused');
}

/** Why the request may not go on. The page's own files and /healthz hold no data, and need no token. */
export function refusalOf(request: FastifyRequest, http: Http): Refused | undefined {
  const foreign = originRefusal(request, http);
  // By the route that matched, since the address itself can be spelled in many ways.
  if (foreign || !/^\/(api\/|metrics)/.test(request.routeOptions.url ?? '')) return foreign;
  const { role } = callerOf(request, http) ?? {};
  if (role)
    return role === 'operator' || ['GET', 'HEAD'].includes(request.method)
      ? undefined
      : new Refused(403, 'this token may only read');
  const cause = request.headers.authorization === undefined ? 'this needs a token' : 'the token is wrong';
  return new Refused(401, `${cause}: send the header "Authorization: Bearer TOKEN"`);
}

/**
 * Whose allowance of requests this one is taken from. Behind a proxy or NAT all come from one address, and neither a
 * stranger nor a reader must be able to use up an operator's.
 */
export function standingOf(request: FastifyRequest, http: Http): string {
  if (refusalOf(request, http)) return 'refused';
  const { role = 'public', name = '' } = callerOf(request, http) ?? {};
  return `${role} ${name}`;
}
