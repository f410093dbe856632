import { caseOf, storedEvidence } from '../exhibits/case.js';
import { csvChunks } from '../report/csv.js';
import { INCIDENT_COLUMNS, incidentRow, type Row } from '../report/tables.js';
import { found } from './access.js';
import { type App, COSTLY } from './app.js';
import { sendCsv } from './downloads.js';
import * as schemas from './incident-schemas.js';
import type { Probe } from './probe.js';
import { fault, incidentId } from './schemas.js';

export function addIncidentRoutes(app: App, probe: Probe): void {
  app.get(
    '/api/v1/incidents',
    {
      schema: {
        summary: 'Incidents, the newest first',
        querystring: schemas.listQuery,
        response: { 200: schemas.page, 400: fault },
      },
    },
    ({ query }) => probe.journal().incidents.list({ ...query, fromMs: query.from, toMs: query.to }),
  );

  app.get(
    '/api/v1/incidents.csv',
    {
      config: COSTLY,
      schema: { summary: 'The same as CSV. Without a limit, all of them', querystring: schemas.csvQuery },
    },
    ({ query: { limit, ...query } }, reply) => {
      const filter = { ...query, fromMs: query.from, toMs: query.to };
      const { incidents } = probe.journal();
      function* rows(): Generator<Row> {
        for (const incident of limit ? incidents.list({ ...filter, limit }).incidents : incidents.all(filter))
          yield incidentRow(incident);
      }
      return sendCsv(reply, 'incidents', csvChunks(INCIDENT_COLUMNS, rows(), true));
    },
  );

  app.get(
    '/api/v1/incidents/:id',
    {
      schema: {
        summary: 'One incident and its evidence',
        params: incidentId,
        response: { 200: schemas.caseReply, 404: fault },
      },
    },
    async ({ params: { id } }) => {
      const { incidents } = probe.journal();
      const incident = found(incidents.get(id), 'incident');
      const { cited, unsigned, dropped } = await caseOf(incident, incidents, probe.exhibits);
      const evidence = (cited ? storedEvidence(cited) : unsigned) ?? null;
      return {
        incident,
        evidence,
        exhibit: cited?.summary.number ?? null,
        exhibitFault: cited?.faults[0] ?? null,
        dropped,
      };
    },
  );

  app.get(
    '/api/v1/changes',
    {
      schema: {
        summary:
          "Changes to stations, masks, calibration and holds, the newest first. A station's include the probe's own",
        querystring: schemas.changesQuery,
        response: { 200: schemas.changes, 400: fault },
      },
    },
    ({ query: { station, from = Number.NEGATIVE_INFINITY, to = Number.POSITIVE_INFINITY } }) => ({
      changes: probe
        .journal()
        .changes()
        .filter((one) => station === undefined || one.station === null || one.station === station)
        .filter(({ time }) => Date.parse(time) >= from && Date.parse(time) < to)
        .toReversed(),
    }),
  );
}
