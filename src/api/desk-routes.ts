// What a probe offers a desk.
import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { round } from '../units.js';
import { type StandingState, stationStanding } from '../wording/standing.js';
import { type App, COSTLY } from './app.js';
import { digestOf, digestReply, periodReply } from './digest.js';
import { periodOf, periodQuery } from './history-routes.js';
import type { Probe } from './probe.js';
import { fault } from './schemas.js';

/** A year, with room for its ends. */
export const LONGEST_PERIOD_MS = 400 * 86_400_000;

export function addDeskRoutes(app: App, probe: Probe): void {
  const run = randomUUID();
  app.get(
    '/api/v1/digest',
    {
      schema: {
        summary: 'How the probe and its stations stand, in few bytes',
        querystring: z.object({ tag: z.string().max(100).optional().describe('That of the last reply') }),
        response: { 200: digestReply },
      },
    },
    ({ query }) => {
      const reply = digestOf(probe.status(), probe.verdicts(), run);
      return reply.tag === query.tag ? { ...reply, digest: undefined } : reply;
    },
  );

  app.get(
    '/api/v1/period',
    {
      config: COSTLY,
      schema: {
        summary: "A period's coverage, standings and occupancy",
        querystring: z.strictObject(periodQuery),
        response: { 200: periodReply, 400: fault },
      },
    },
    async ({ query }) => {
      const { periodFacts } = await import('../report/period.js');
      const period = periodOf(query, LONGEST_PERIOD_MS, probe.clock);
      const { all, coverage, last } = await periodFacts(probe.journal(), period, probe.clock.wallMs());
      const { stations } = probe.status();
      const ids = new Set([...stations.map(({ id }) => id), ...all.stations.map(([id]) => id)]);
      return {
        coverage,
        simulated: all.simulated > 0,
        stations: [...ids].map((id) => {
          const judged = last?.stations.find((one) => one.id === id);
          const standing = judged && stationStanding(judged.windows);
          const count = (state: StandingState): number =>
            standing?.windows.filter((one) => one.state === state).length ?? 0;
          return {
            ...stations.find((one) => one.id === id),
            id,
            standing: standing?.state ?? null,
            standingAt: last && standing ? new Date(last.timeMs).toISOString() : null,
            windows: { over: count('over'), undecided: count('undecided'), complies: count('complies') },
          };
        }),
        occupancy: Object.values(all.occupancy).map(({ lowHz, highHz, sum, cycles }) => ({
          lowHz,
          highHz,
          share: round(sum / cycles, 3),
        })),
      };
    },
  );
}
