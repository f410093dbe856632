import type { FastifyInstance } from 'fastify';
import type { Config } from '../config/load.js';
import type { Logger } from '../system/log.js';
import { addActRoutes } from './act-routes.js';
import { createApp } from './base.js';
import { addDeskRoutes } from './desk-routes.js';
import { addEventStream } from './events.js';
import { addExhibitRoutes } from './exhibit-routes.js';
import { addHistoryRoutes } from './history-routes.js';
import { addIncidentRoutes } from './incident-routes.js';
import { addLiveRoutes } from './live-routes.js';
import { addMetrics } from './metrics.js';
import type { Probe } from './probe.js';
import { addWatchRoutes } from './watch-routes.js';

const PAGE = { file: 'index.html', paths: ['/', '/history', '/incidents', '/incidents/:id', '/health'] };

/** The page, the API, /metrics and /healthz. It does not listen yet. */
export function createServer(probe: Probe, http: Config['http'], logger: Logger): Promise<FastifyInstance> {
  const description = "One probe's verdicts, history and incidents.";
  return createApp({ http, logger, clock: probe.clock, description, page: PAGE }, (app) => {
    addLiveRoutes(app, probe, http);
    addHistoryRoutes(app, probe);
    addIncidentRoutes(app, probe);
    addExhibitRoutes(app, probe);
    addActRoutes(app, probe, http);
    addWatchRoutes(app, probe, http);
    addDeskRoutes(app, probe);
    addEventStream(app, probe);
    addMetrics(app, probe);
  });
}
