// What the desk answers from what it has heard.
import { z } from 'zod';
import { found, standingFacts } from '../api/access.js';
import { type App, COSTLY } from '../api/app.js';
import { LONGEST_PERIOD_MS } from '../api/desk-routes.js';
import * as shapes from '../api/desk-shapes.js';
import { sendCsv, sendReport } from '../api/downloads.js';
import { periodOf, periodQuery } from '../api/history-routes.js';
import { csvQuery, listQuery } from '../api/incident-schemas.js';
import { fault, moment, number, text } from '../api/schemas.js';
import { csvChunks } from '../report/csv.js';
import { INCIDENT_COLUMNS, incidentRow, type Row } from '../report/tables.js';
import { periodStamp } from '../wording/times.js';
import { attentionOf, rowOf, stateOf } from './attention.js';
import type { Fleet } from './fleet.js';
import { handoverOf } from './handover.js';
import { interferers, stationGroups } from './matching.js';
import type { Filter } from './memory.js';
import { fleetReport, REPORT_COLUMNS, reportRows } from './report.js';
import { survey } from './survey.js';

const MOST_CONCERNS = 100;

/** Of each probe. A real one has a few. */
const MOST_STATIONS = 200;

function overviewOf(fleet: Fleet): Omit<shapes.Overview, keyof ReturnType<typeof standingFacts>> {
  const { named: watchers, clock, version, config, storageFault } = fleet;
  const attention = attentionOf(watchers);
  const states = watchers.map(stateOf);
  const counts = shapes.PROBE_STATES.map((state) => [state, states.filter((one) => one === state).length]);
  const times = watchers.flatMap(({ fault, heard }) => (fault ? [] : (heard.lastSeenAt ?? []))).sort();
  return {
    time: clock.isoTime(),
    version,
    pollS: config.poll,
    counts: Object.fromEntries(counts),
    heard: times.length > 0 ? { from: times[0], to: times[times.length - 1] } : null,
    simulated: watchers.filter(({ heard }) => heard.digest?.simulated).length,
    openIncidents: watchers.reduce((sum, { open }) => sum + open.count, 0),
    attention: attention.slice(0, MOST_CONCERNS),
    more: Math.max(0, attention.length - MOST_CONCERNS),
    storageFault,
  };
}

function addIncidentLists(app: App, fleet: Fleet): void {
  const byProbe = { probe: text.max(200).optional().describe("A probe's key") };
  const filterOf = ({
    probe,
    from,
    to,
    ...rest
  }: z.output<typeof csvQuery> & { probe?: string }): Omit<Filter, 'limit'> => ({
    ...rest,
    fromMs: from,
    toMs: to,
    url: probe === undefined ? undefined : found(fleet.find(probe), 'probe').url,
  });
  const page = z.object({ incidents: z.array(shapes.listed), next: number.nullable() });
  app.get(
    '/api/v1/incidents',
    {
      schema: {
        summary: "All probes' incidents, the newest first",
        querystring: listQuery.extend(byProbe),
        response: { 200: page, 400: fault },
      },
    },
    ({ query }) => {
      const { kept, next } = fleet.memory.list({ ...filterOf(query), limit: query.limit });
      return { incidents: kept.map((one) => fleet.listed(one)), next };
    },
  );

  app.get(
    '/api/v1/incidents.csv',
    {
      config: COSTLY,
      schema: { summary: 'The same as CSV. Without a limit, all of them', querystring: csvQuery.extend(byProbe) },
    },
    ({ query }, reply) => {
      const [filter, { limit }] = [filterOf(query), query];
      function* rows(): Generator<Row> {
        for (const kept of limit ? fleet.memory.list({ ...filter, limit }).kept : fleet.memory.all(filter)) {
          const incident = fleet.listed(kept);
          yield { ...incidentRow(incident), probe: incident.probeKey, stale_since: incident.staleSince };
        }
      }
      return sendCsv(reply, 'incidents', csvChunks([...INCIDENT_COLUMNS, 'stale_since'], rows(), true));
    },
  );

  app.get(
    '/api/v1/handover',
    {
      config: COSTLY,
      schema: {
        summary: 'What has opened, changed and ended since a time',
        querystring: z.strictObject({ since: moment }),
        response: { 200: shapes.handover, 400: fault },
      },
    },
    ({ query }) => handoverOf(fleet, query.since),
  );
}

function addReports(app: App, fleet: Fleet): void {
  const options = (summary: string) => ({
    config: { rateLimit: { max: 10, timeWindow: 60_000 } },
    schema: { summary, querystring: z.strictObject(periodQuery) },
  });
  for (const path of ['/api/v1/report', '/api/v1/report.csv']) {
    const isCsv = path.endsWith('.csv');
    const summary = isCsv
      ? 'The same as CSV, with a row for each station of each probe'
      : 'The report on all probes for a period, as HTML';
    app.get(path, options(summary), async ({ query, socket }, reply) => {
      const period = periodOf(query, LONGEST_PERIOD_MS, fleet.clock);
      socket.setTimeout?.(0);
      const surveyed = await survey(fleet, period);
      const name = `bemwatch-all-probes-${periodStamp(period)}`;
      return isCsv
        ? sendCsv(reply, name, csvChunks(REPORT_COLUMNS, reportRows(surveyed), true))
        : sendReport(reply, name, fleetReport(surveyed, period, fleet.clock.isoTime()));
    });
  }
}

export function addFleetRoutes(app: App, fleet: Fleet): void {
  const health = z.object({ healthy: z.boolean() });
  app.get(
    '/healthz',
    {
      schema: {
        summary: 'Fails while no probe is heard, or nothing can be stored',
        security: [],
        response: { 200: health, 503: health },
      },
    },
    (_, reply) => {
      const healthy = !fleet.storageFault && fleet.watchers.some(({ fault }) => !fault);
      reply.code(healthy ? 200 : 503);
      return { healthy };
    },
  );

  app.get(
    '/api/v1/overview',
    { schema: { summary: 'What needs attention, and how many probes are heard', response: { 200: shapes.overview } } },
    (request) => ({ ...overviewOf(fleet), ...standingFacts(request, fleet.config.http) }),
  );

  app.get(
    '/api/v1/probes',
    { schema: { summary: 'How each probe stands', response: { 200: z.object({ probes: z.array(shapes.probeRow) }) } } },
    () => ({ probes: fleet.named.map(rowOf) }),
  );

  const hold = shapes.probeDetail.shape.holds.element.extend({ probeKey: text });
  app.get(
    '/api/v1/holds',
    { schema: { summary: "All probes' holds", response: { 200: z.object({ holds: z.array(hold) }) } } },
    () => ({
      holds: fleet.named.flatMap(({ key, heard }) =>
        (heard.digest?.holds ?? []).slice(0, MOST_STATIONS).map((one) => ({ ...one, probeKey: key })),
      ),
    }),
  );

  app.get(
    '/api/v1/stations',
    {
      config: COSTLY,
      schema: {
        summary: 'Each station, with all the probes that hear it',
        response: { 200: z.object({ stations: z.array(shapes.stationGroup) }) },
      },
    },
    () => ({
      stations: stationGroups(
        fleet.named.flatMap(({ key, fault, heard }) =>
          (heard.digest?.stations ?? [])
            .slice(0, MOST_STATIONS)
            .map((one) => ({ ...one, probeKey: key, staleSince: fault ? heard.lastSeenAt : null })),
        ),
      ),
    }),
  );

  app.get(
    '/api/v1/interferers',
    {
      schema: {
        summary: 'Each open interferer, with all the probes that hear it',
        response: { 200: z.object({ interferers: z.array(shapes.interferer) }) },
      },
    },
    () => ({
      interferers: interferers(
        fleet.memory.list({ state: 'open', verdict: 'interference', limit: 500 }).kept.flatMap((kept) => {
          const { interference, id, probeKey, staleSince, since } = fleet.listed(kept);
          const { latitude = null, longitude = null } = fleet.watcherOf(kept).heard.digest?.probe ?? {};
          return interference ? { ...interference, id, probeKey, staleSince, since, latitude, longitude } : [];
        }),
      ),
    }),
  );

  addIncidentLists(app, fleet);
  addReports(app, fleet);
}
