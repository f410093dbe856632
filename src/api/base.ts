// What a probe's server and a desk's have in common: the guards, the errors, the OpenAPI document and the page.
import { fileURLToPath } from 'node:url';
import rateLimit, { normalizeIP } from '@fastify/rate-limit';
import serveStatic from '@fastify/static';
import swagger from '@fastify/swagger';
import fastify, { type FastifyError, type FastifyInstance } from 'fastify';
import {
  jsonSchemaTransform,
  serializerCompiler,
  validatorCompiler,
  type ZodTypeProvider,
} from 'fastify-type-provider-zod';
import { type Http, needsToken } from '../config/http-schema.js';
import { messageOf } from '../errors.js';
import { Conflict } from '../incidents/acts.js';
import type { Clock } from '../system/clock.js';
import { type Logger, StateLog } from '../system/log.js';
import { VERSION } from '../version.js';
import { Refused, refusalOf, standingOf } from './access.js';
import type { App } from './app.js';
import { RefusalLog } from './refusal-log.js';

const PAGE_FOLDER = fileURLToPath(new URL('../web', import.meta.url));
const MOST_CONNECTIONS = 200;

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};

export interface Site {
  http: Http;
  logger: Logger;
  clock: Clock;
  description: string;
  /** The page's file, and the addresses at which it is served. */
  page: { file: string; paths: string[] };
}

async function addPage(app: App, { file, paths }: Site['page']): Promise<void> {
  // Their names change with their contents.
  await app.register(serveStatic, {
    root: `${PAGE_FOLDER}/assets`,
    prefix: '/assets/',
    immutable: true,
    maxAge: '365d',
    index: false,
  });
  for (const path of paths) {
    app.get(path, { schema: { hide: true } }, (_, reply) => reply.sendFile(file, PAGE_FOLDER, { cacheControl: false }));
  }
}

async function guard(app: App, http: Http, refusals: RefusalLog): Promise<void> {
  await app.register(rateLimit, {
    max: 3000,
    timeWindow: 60_000,
    keyGenerator: (request) => `${normalizeIP(request.ip)} ${standingOf(request, http)}`,
  });
  // Noted before the rate limit, so that the log has them all. Refused after it, so that they count against it.
  app.addHook('onRequest', async (request) => {
    const refusal = refusalOf(request, http);
    if (refusal)
      refusals.note(
        request.ip,
        refusal.message.split(/[:.]/)[0],
        `${request.method} ${request.routeOptions.url ?? 'for no route'}`,
      );
  });
  app.addHook('preParsing', async (request) => {
    const refusal = refusalOf(request, http);
    if (refusal) throw refusal;
  });
  app.addHook('onClose', async () => refusals.close());
}

/** It does not listen yet. */
export async function createApp(site: Site, addRoutes: (app: App) => void): Promise<FastifyInstance> {
  const { http, logger, clock, description, page } = site;
  const log = new StateLog(logger);
  const limits = {
    bodyLimit: 16_384,
    routerOptions: { maxParamLength: 1000 },
    requestTimeout: 15_000,
    connectionTimeout: 60_000,
    keepAliveTimeout: 30_000,
    forceCloseConnections: true,
  };
  const app = (
    fastify({ ...limits, https: http.tls ?? null }) as unknown as FastifyInstance
  ).withTypeProvider<ZodTypeProvider>();
  app.server.maxConnections = MOST_CONNECTIONS;
  app.setValidatorCompiler(validatorCompiler).setSerializerCompiler(serializerCompiler);
  // A form on another site can post plain text without asking first.
  app.removeContentTypeParser('text/plain');
  app.setErrorHandler((error: FastifyError, request, reply) => {
    const status = error instanceof Conflict ? 409 : (error.statusCode ?? 500);
    if (status >= 500 && !(error instanceof Refused))
      log.set('route', 'error', `${request.routeOptions.url} failed: ${messageOf(error)}`);
    if (status === 401) reply.header('www-authenticate', 'Bearer');
    return reply
      .code(status)
      .type('application/json')
      .send(JSON.stringify({ error: error.message }));
  });
  app.setNotFoundHandler((_, reply) => reply.code(404).send({ error: 'there is nothing at this address' }));
  app.addHook('onRequest', async (_, reply) => void reply.headers(HEADERS));
  await guard(app, http, new RefusalLog(logger, clock));
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'bemwatch', version: VERSION, description },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      security: needsToken(http) ? [{ token: [] }] : [],
    },
    transform: jsonSchemaTransform,
  });
  app.get('/api/v1/openapi.json', { schema: { summary: 'This document' } }, () => app.swagger());
  addRoutes(app);
  await addPage(app, page);
  await app.ready();
  return app;
}
