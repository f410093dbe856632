import { z } from 'zod';
import type { Config } from '../config/load.js';
import { withoutWorking } from '../store/kept-working.js';
import { stateOf, stationStanding, stationState } from '../wording/standing.js';
import { found, standingFacts } from './access.js';
import { type App, COSTLY } from './app.js';
import type { Probe } from './probe.js';
import * as schemas from './schemas.js';
import { status } from './status-schema.js';

export function addLiveRoutes(app: App, probe: Probe, http: Config['http']): void {
  const health = z.object({ healthy: z.boolean(), judging: z.boolean(), receiver: z.enum(['starting', 'up', 'down']) });
  app.get(
    '/healthz',
    {
      schema: {
        summary: 'Fails while no samples arrive, or no station can be judged',
        security: [],
        response: { 200: health, 503: health },
      },
    },
    (_, reply) => {
      const { healthy, judging, receiver } = probe.status();
      reply.code(healthy ? 200 : 503);
      return { healthy, judging, receiver: receiver.state };
    },
  );

  app.get(
    '/api/v1/status',
    { schema: { summary: "The probe's health, stations and open incidents", response: { 200: status } } },
    (request) => ({
      ...probe.status(),
      ...standingFacts(request, http),
    }),
  );

  app.get(
    '/api/v1/verdicts',
    {
      schema: {
        summary: "Each station's latest verdicts",
        querystring: z.object({
          working: z.enum(['true', 'false']).default('true').describe("With false, the windows' working is left out"),
        }),
        response: { 200: z.object({ stations: z.array(schemas.verdictLine) }) },
      },
    },
    ({ query }) => ({
      stations: query.working === 'true' ? probe.verdicts() : withoutWorking(probe.verdicts()),
    }),
  );

  app.get(
    '/api/v1/standings',
    {
      schema: {
        summary: 'How each station stands, by its open incidents and the latest cycle',
        response: { 200: z.object({ stations: z.array(schemas.standing) }) },
      },
    },
    () => {
      const { openIncidents } = probe.status();
      return {
        stations: probe.verdicts().map((line) => {
          const { tone, label, incident } = stationState(line.station, line, openIncidents);
          return {
            ...line,
            ...stationStanding(line.windows),
            state: stateOf(tone),
            label,
            incident: incident?.id ?? null,
          };
        }),
      };
    },
  );

  const hz = z.coerce.number().min(0).max(1e11).optional();
  const querystring = z.strictObject({
    station: schemas.stationId,
    lowHz: hz,
    highHz: hz,
    points: schemas.whole(10, 8000).default(2000),
  });
  const response = { 200: z.object({ time: z.string(), plot: schemas.plot }), 404: schemas.fault };
  app.get(
    '/api/v1/spectrum',
    { schema: { summary: "The latest spectrum, scaled to a station's EIRP", querystring, response } },
    ({ query }) => {
      const plot = probe.plot(query.station, { lowHz: query.lowHz ?? 0, highHz: query.highHz ?? 1e11 }, query.points);
      return found(plot, 'station, or it has not been measured yet');
    },
  );

  const why = z.object({ time: schemas.time, window: schemas.windowResult, points: schemas.loadPoints });
  app.get(
    '/api/v1/why',
    {
      config: COSTLY,
      schema: {
        summary: "One window's latest working, and its emission against the station's load",
        querystring: z.strictObject({
          station: schemas.stationId,
          lowHz: hz.describe('By default the first with working'),
        }),
        response: { 200: why, 404: schemas.fault },
      },
    },
    ({ query: { station, lowHz } }) => {
      const first = probe
        .verdicts()
        .find((line) => line.station === station)
        ?.windows.find(({ working }) => working);
      return found(
        probe.why(station, lowHz ?? first?.lowHz ?? 0),
        'station or window, or it has not been measured yet',
      );
    },
  );
}
