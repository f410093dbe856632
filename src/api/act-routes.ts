// What staff do: acts on incidents, and holds.
import { z } from 'zod';
import type { Http } from '../config/http-schema.js';
import { LONGEST_HOLD_S } from '../incidents/holds.js';
import { actorOf, found, Refused } from './access.js';
import { type App, COSTLY } from './app.js';
import * as schemas from './incident-schemas.js';
import type { Probe } from './probe.js';
import { fault, incidentId } from './schemas.js';

function addHoldRoutes(app: App, probe: Probe, http: Http): void {
  const list = z.object({ holds: z.array(schemas.hold) });
  app.get('/api/v1/holds', { schema: { summary: 'The holds that are in force', response: { 200: list } } }, () => ({
    holds: probe.status().holds,
  }));

  const response = { 200: z.object({ hold: schemas.hold }), 400: fault, 403: fault, 404: fault };
  app.post(
    '/api/v1/holds',
    { config: COSTLY, schema: { summary: 'Hold back alerts during planned work', body: schemas.holdBody, response } },
    async (request) => {
      const { station = null, forS = 0, reason, by } = request.body;
      const { until = probe.clock.wallMs() + 1000 * forS } = request.body;
      const leftS = (until - probe.clock.wallMs()) / 1000;
      if (!(leftS > 0 && leftS <= LONGEST_HOLD_S))
        throw new Refused(
          400,
          `a hold needs until or forS, and its end must lie ahead, by at most ${LONGEST_HOLD_S / 86_400} days. The probe's clock says ${probe.clock.isoTime()}`,
        );
      if (station !== null)
        found(
          probe.status().stations.find(({ id }) => id === station),
          'station',
        );
      return { hold: await probe.casework.hold({ station, reason, ...actorOf(request, http, by) }, until) };
    },
  );

  app.post(
    '/api/v1/holds/:id/end',
    {
      config: COSTLY,
      schema: {
        summary: 'End a hold early',
        params: incidentId,
        body: schemas.remarkBody,
        response: { 200: list, 403: fault },
      },
    },
    async (request) => {
      await probe.casework.release(request.params.id, actorOf(request, http, request.body.by));
      return { holds: probe.status().holds };
    },
  );
}

export function addActRoutes(app: App, probe: Probe, http: Http): void {
  const reply = z.object({ incident: schemas.incident });
  for (const { route, action, summary, body, status } of schemas.ACTS) {
    const response = { [status]: reply, 403: fault, 404: fault, 409: fault };
    app.post(
      `/api/v1/incidents/:id/${route}`,
      { config: COSTLY, schema: { summary, params: incidentId, body, response } },
      async (request, answer) => {
        const { by, ...rest } = request.body;
        const incident = await probe.casework.act(request.params.id, {
          action,
          ...rest,
          ...actorOf(request, http, by),
        });
        return answer.code(incident ? status : 404).send({ incident: found(incident, 'incident') });
      },
    );
  }
  addHoldRoutes(app, probe, http);
}
