import { z } from 'zod';
import { caseOf } from '../exhibits/case.js';
import type { Period } from '../store/history.js';
import { LONGEST_VIEW_MS, marginsOf, waterfallOf } from '../store/views.js';
import type { Clock } from '../system/clock.js';
import { periodStamp } from '../wording/times.js';
import { Refused } from './access.js';
import { type App, COSTLY } from './app.js';
import { plainName, sendReport } from './downloads.js';
import type { Probe } from './probe.js';
import * as schemas from './schemas.js';

const HOUR_MS = 3_600_000;

/** The report reads every hour of its period. Longer ones are for the command line. */
const LONGEST_REPORT_MS = 93 * 24 * HOUR_MS;

export const periodQuery = {
  from: schemas.moment.optional().describe('By default an hour before `to`'),
  to: schemas.moment.optional().describe('By default now'),
};

export function periodOf(query: { from?: number; to?: number }, longestMs: number, clock: Clock): Period {
  const { from, to = clock.wallMs() + 1 } = query;
  const fromMs = from ?? to - HOUR_MS;
  if (!(fromMs < to && to - fromMs <= longestMs))
    throw new Refused(400, `from must lie before to, by at most ${Math.round(longestMs / 24 / HOUR_MS)} days`);
  return { fromMs, toMs: to };
}

export function addHistoryRoutes(app: App, probe: Probe): void {
  const extent = z.object({ fromMs: z.number(), toMs: z.number(), cyclesFromMs: z.number() }).nullable();
  app.get(
    '/api/v1/history',
    {
      schema: {
        summary: 'What the journal covers, and from when it has every cycle',
        response: { 200: z.object({ extent }) },
      },
    },
    () => ({
      extent: probe.journal().history.extent() ?? null,
    }),
  );

  app.get(
    '/api/v1/margins',
    {
      config: COSTLY,
      schema: {
        summary: "A station's margin over time, for each window",
        querystring: z.strictObject({ station: schemas.stationId, ...periodQuery }),
        response: { 200: schemas.margins, 400: schemas.fault },
      },
    },
    ({ query }) => marginsOf(probe.journal().history, query.station, periodOf(query, LONGEST_VIEW_MS, probe.clock)),
  );

  app.get(
    '/api/v1/waterfall',
    {
      config: COSTLY,
      schema: {
        summary: 'Spectra over time',
        querystring: z.strictObject({
          ...periodQuery,
          lines: schemas.whole(1, 500).default(200),
          nearHz: z.coerce.number().optional().describe('Chooses among several bands'),
        }),
        response: { 200: schemas.waterfall, 400: schemas.fault },
      },
    },
    ({ query }) =>
      waterfallOf(probe.journal().history, periodOf(query, LONGEST_VIEW_MS, probe.clock), query.lines, query.nearHz),
  );

  const reportLimit = { rateLimit: { max: 10, timeWindow: 60_000 } };
  app.get(
    '/api/v1/report',
    {
      config: reportLimit,
      schema: { summary: 'The report for a period, as HTML', querystring: z.strictObject(periodQuery) },
    },
    async ({ query }, reply) => {
      const { periodReport } = await import('../report/period.js');
      const period = periodOf(query, LONGEST_REPORT_MS, probe.clock);
      const journal = probe.journal();
      const html = await periodReport(journal, period, probe.clock.isoTime(), (one) =>
        caseOf(one, journal.incidents, probe.exhibits),
      );
      return sendReport(reply, `bemwatch-${plainName(probe.status().probe.id)}-${periodStamp(period)}`, html);
    },
  );
}
