import { z } from 'zod';
import type { Http } from '../config/http-schema.js';
import { actorOf, found } from './access.js';
import { type App, COSTLY } from './app.js';
import { remarkBody } from './incident-schemas.js';
import type { Probe } from './probe.js';
import { fault, number, range, stationId } from './schemas.js';
import { watch } from './status-schema.js';

export function addWatchRoutes(app: App, probe: Probe, http: Http): void {
  const steps = z.array(range.extend({ db: number, learntDb: number.nullable() }));
  const list = z.object({ watches: z.array(watch.extend({ steps })) });
  const listed = (): z.output<typeof list> => ({
    watches: probe.status().watches.map((one) => ({ ...one, steps: probe.floor(one.id) ?? [] })),
  });
  app.get(
    '/api/v1/watches',
    { schema: { summary: "Each watch's state, and its floor against what was learnt", response: { 200: list } } },
    listed,
  );

  app.post(
    '/api/v1/watches/:id/relearn',
    {
      config: COSTLY,
      schema: {
        summary: 'Learn a range again, with all that is in it now, and end its incidents',
        params: z.object({ id: stationId }),
        body: remarkBody,
        response: { 200: list, 403: fault, 404: fault },
      },
    },
    async (request) => {
      found(
        (await probe.casework.relearn(request.params.id, actorOf(request, http, request.body.by))) || undefined,
        'watch',
      );
      return listed();
    },
  );
}
