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
import { needsToken } from '../config/http-schema.js';
import type { Config } from '../config/load.js';
import { messageOf } from '../errors.js';
import { Conflict } from '../incidents/acts.js';
import { type Logger, StateLog } from '../system/log.js';
import { VERSION } from '../version.js';
import { Refused, refusalOf, standingOf } from './access.js';
import { addActRoutes } from './act-routes.js';
import type { App } from './app.js';
import { addEventStream } from './events.js';
import { addExhibitRoutes } from './exhibit-routes.js';
import { addHistoryRoutes } from './history-routes.js';
import { addIncidentRoutes } from './incident-routes.js';
import { addLiveRoutes } from './live-routes.js';
import { addMetrics } from './metrics.js';
import type { Probe } from './probe.js';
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

async function addPage(app: App): Promise<void> {
  // Their names change with their contents.
  await app.register(serveStatic, {
    root: `${PAGE_FOLDER}/assets`,
    prefix: '/assets/',
    immutable: true,
    maxAge: '365d',
    index: false,
  });
  for (const path of ['/', '/history', '/incidents', '/incidents/:id', '/health']) {
    app.get(path, { schema: { hide: true } }, (_, reply) =>
      reply.sendFile('index.html', PAGE_FOLDER, { cacheControl: false }),
    );
  }
}

async function guard(app: App, http: Config['http'], refusals: RefusalLog): Promise<void> {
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

/** The page, the API, /metrics and /healthz. It does not listen yet. */
export async function createServer(probe: Probe, http: Config['http'], logger: Logger): Promise<FastifyInstance> {
  const log = new StateLog(logger);
  const limits = {
    bodyLimit: 16_384,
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
  await guard(app, http, new RefusalLog(logger, probe.clock));
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'bemwatch', version: VERSION, description: "One probe's verdicts, history and incidents." },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      security: needsToken(http) ? [{ token: [] }] : [],
    },
    transform: jsonSchemaTransform,
  });
  app.get('/api/v1/openapi.json', { schema: { summary: 'This document' } }, () => app.swagger());
  addLiveRoutes(app, probe, http);
  addHistoryRoutes(app, probe);
  addIncidentRoutes(app, probe);
  addExhibitRoutes(app, probe);
  addActRoutes(app, probe, http);
  addEventStream(app, probe);
  addMetrics(app, probe);
  await addPage(app);
  await app.ready();
  return app;
}
