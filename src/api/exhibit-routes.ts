// What an incident has to hand out: its bundles, its evidence and its report.
import { z } from 'zod';
import { contentOf, FILES, tarFilesOf } from '../exhibits/bundle.js';
import type { Filed } from '../exhibits/cabinet.js';
import { caseOf, summaryOf } from '../exhibits/case.js';
import type { TarFile } from '../formats/tar.js';
import type { Incident } from '../incidents/incident.js';
import { found, Refused } from './access.js';
import { type App, COSTLY } from './app.js';
import { sendFile, sendReport, sendTar } from './downloads.js';
import type { Probe } from './probe.js';
import * as schemas from './schemas.js';

export const exhibitQuery = z.object({ exhibit: schemas.whole(1, 1e6).optional().describe('Its number, from 1') });

/** Each hashes up to 200 MB. */
const BULKY = { rateLimit: { max: 30, timeWindow: 60_000 } };

const inMemory = (path: string, bytes: Uint8Array): TarFile => ({ path, bytes: bytes.length, chunks: () => [bytes] });

export function addExhibitRoutes(app: App, probe: Probe): void {
  const schema = { params: schemas.incidentId, querystring: exhibitQuery };
  const incidentOf = (id: string): Incident => found(probe.journal().incidents.get(id), 'incident');
  /** Nothing for an incident that has only an earlier release's evidence. */
  const open = async (incident: Incident, number: number | undefined, whole: boolean): Promise<Filed | undefined> => {
    const summary = summaryOf(incident, probe.journal().incidents, number);
    if (!summary) return number === undefined ? undefined : found(summary, 'exhibit');
    const filed = await probe.exhibits.open(incident.id, summary, whole);
    if (filed.faults.length === 0) return filed;
    throw new Refused(409, `exhibit ${summary.number} no longer matches its signature: ${filed.faults[0]}`);
  };

  app.get(
    '/api/v1/incidents/:id/bundle.tar',
    { config: BULKY, schema: { summary: 'An exhibit as a signed bundle; by default the newest', ...schema } },
    async ({ params: { id }, query }, reply) => {
      const incident = incidentOf(id);
      if (incident.exhibits.length === 0) throw new Refused(404, 'this incident has no exhibit');
      const { bundle, summary } = found(
        await open(incident, query.exhibit ?? incident.exhibits.length, true),
        'exhibit',
      );
      return sendTar(reply, `${id}-exhibit-${summary.number}.tar`, tarFilesOf(bundle), summary.time);
    },
  );

  app.get(
    '/api/v1/incidents/:id/evidence.json',
    {
      config: COSTLY,
      schema: { summary: "The cited exhibit's finding.json, byte for byte as it was signed", ...schema },
    },
    async ({ params: { id }, query }, reply) => {
      const filed = await open(incidentOf(id), query.exhibit, false);
      const bytes = filed ? await contentOf(filed.bundle, FILES.finding) : probe.journal().incidents.evidenceBytes(id);
      return sendFile(reply, `${id}-evidence.json`, 'application/json', found(bytes, 'evidence'));
    },
  );

  app.get(
    '/api/v1/incidents/:id/clip.sigmf',
    { config: BULKY, schema: { summary: "The cited exhibit's largest recording, as a SigMF archive", ...schema } },
    async ({ params: { id }, query }, reply) => {
      const incident = incidentOf(id);
      const filed = await open(incident, query.exhibit, true);
      const pathOf = (ending: string): string => `${id}/${id}.sigmf-${ending}`;
      if (!filed) {
        const { meta, samples } = found(probe.journal().incidents.clip(id), 'clip');
        const files = [inMemory(pathOf('meta'), Buffer.from(meta)), inMemory(pathOf('data'), samples)];
        return sendTar(reply, `${id}.sigmf`, files, incident.openedAt);
      }
      const { name } = found(
        filed.isDropped ? undefined : (filed.finding ?? filed.watch)?.samples?.recordings[0],
        'clip',
      );
      const files = tarFilesOf(filed.bundle).flatMap((file) =>
        file.path.startsWith(`${name}.sigmf-`) ? { ...file, path: pathOf(file.path.slice(-4)) } : [],
      );
      return sendTar(reply, `${id}.sigmf`, files, filed.summary.time);
    },
  );

  app.get(
    '/api/v1/incidents/:id/report',
    { config: COSTLY, schema: { summary: "The incident's report, as HTML", ...schema } },
    async ({ params: { id }, query: { exhibit } }, reply) => {
      const { incidentReport } = await import('../report/incident.js');
      const incident = incidentOf(id);
      if (exhibit !== undefined) found(incident.exhibits[exhibit - 1], 'exhibit');
      const file = await caseOf(incident, probe.journal().incidents, probe.exhibits, exhibit);
      return sendReport(
        reply,
        `${id}-report${exhibit ? `-${exhibit}` : ''}`,
        incidentReport(file, probe.clock.isoTime()),
      );
    },
  );
}
