// What the desk passes on to one probe. Only these requests are passed on, and only in their checked form.
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { actorOf, found, Refused } from '../api/access.js';
import { type App, COSTLY } from '../api/app.js';
import * as shapes from '../api/desk-shapes.js';
import { plainName, sendFile } from '../api/downloads.js';
import { exhibitQuery } from '../api/exhibit-routes.js';
import * as cases from '../api/incident-schemas.js';
import { fault, incidentId, text } from '../api/schemas.js';
import { rowOf } from './attention.js';
import { ProbeFailure } from './client.js';
import type { Fleet } from './fleet.js';
import { anyCase, anyIncident, verdicts } from './replies.js';
import type { Watcher } from './watcher.js';

const BASE = '/api/v1/probes/:probe';
const onProbe = z.object({ probe: text.max(200) });
const onIncident = onProbe.extend(incidentId.shape);

const READ = { timeoutMs: 10_000 };

/** A probe takes no act while it makes an exhibit, and hashes a bundle before it sends it. */
const PATIENT_MS = 50_000;

const FILES = {
  'bundle.tar': 'application/x-tar',
  'clip.sigmf': 'application/x-tar',
  'evidence.json': 'application/json',
  report: 'text/html; charset=utf-8',
};

/** The probe's own refusal is passed on. All else is the probe's failure, and not the caller's. */
async function asking<Result>({ key }: Watcher, isAct: boolean, work: Promise<Result>): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof ProbeFailure)) throw error;
    if (error.status === 403) throw new Refused(403, `probe ${key} refuses the desk: ${error.message}`);
    if ([400, 404, 409, 429].includes(error.status)) throw new Refused(error.status, error.message);
    if (error.status) throw new Refused(502, `probe ${key} has failed: ${error.message}`);
    const outcome = !isAct ? '' : error.wasSent ? '. Whether it was done is not known' : '. Nothing was done';
    throw new Refused(502, `probe ${key} cannot be reached: ${error.message}${outcome}`);
  }
}

const isoOf = (timeMs: number | undefined): string | undefined =>
  timeMs === undefined ? undefined : new Date(timeMs).toISOString();

const queryOf = (values: Record<string, string | number | undefined>): string =>
  String(
    new URLSearchParams(
      Object.entries(values).flatMap(([key, value]) => (value === undefined ? [] : [[key, String(value)]])),
    ),
  );

export function addProbeRoutes(app: App, fleet: Fleet): void {
  const watcherOf = ({ probe }: { probe: string }, needs?: string): Watcher => {
    const watcher = found(fleet.find(probe), 'probe');
    if (needs && watcher.heard.isBasic)
      throw new Refused(409, `probe ${probe} is of an earlier release, which has no ${needs}. Upgrade it`);
    return watcher;
  };
  const post = async <Shape extends z.ZodType>(
    watcher: Watcher,
    path: string,
    shape: Shape,
    request: FastifyRequest,
    given: { by: string },
  ): Promise<z.output<Shape>> => {
    const body = { ...given, by: actorOf(request, fleet.config.http, given.by).by };
    const reply = watcher.client.json(path, shape, { timeoutMs: PATIENT_MS, body });
    return asking(watcher, true, reply).finally(() => watcher.askSoon());
  };
  const detailOf = (watcher: Watcher): shapes.ProbeDetail => {
    const { digest, trustedKey = null, keyChange = null } = watcher.heard;
    const { stations = [], watches = [], holds = [], outputsDown = [], incidentTag = null } = digest ?? {};
    return { ...rowOf(watcher), stations, watches, holds, outputsDown, incidentTag, signingKey: trustedKey, keyChange };
  };
  const failures = { 403: fault, 404: fault, 409: fault, 502: fault };

  app.get(
    BASE,
    {
      schema: {
        summary: 'One probe, as it was last heard',
        params: onProbe,
        response: { 200: shapes.probeDetail, 404: fault },
      },
    },
    ({ params }) => detailOf(watcherOf(params)),
  );

  app.post(
    `${BASE}/key`,
    {
      schema: {
        summary: "Trust the probe's new signing key",
        params: onProbe,
        body: z.strictObject({ key: text.max(200), by: text.trim().max(100).default('') }),
        response: { 200: shapes.probeDetail, ...failures },
      },
    },
    (request) => {
      const [watcher, { key, by }] = [watcherOf(request.params), request.body];
      const { keyChange, trustedKey, digest } = watcher.heard;
      if (key !== (keyChange?.to ?? trustedKey)) throw new Refused(409, 'that is not the new key. Look at it again');
      if (keyChange) {
        watcher.acceptKey();
        const name = actorOf(request, fleet.config.http, by).by || 'someone';
        fleet.logger.warn(`${name} has accepted the key ${key} of probe ${digest?.probe.id}`);
      }
      return detailOf(watcher);
    },
  );

  app.get(
    `${BASE}/verdicts`,
    { schema: { summary: "The probe's latest verdicts", params: onProbe, response: { 200: verdicts, ...failures } } },
    ({ params }) => {
      const watcher = watcherOf(params);
      return asking(watcher, false, watcher.client.json('verdicts?working=false', verdicts, READ));
    },
  );

  app.get(
    `${BASE}/changes`,
    {
      schema: {
        summary: "The probe's changed settings",
        params: onProbe,
        querystring: cases.changesQuery,
        response: { 200: cases.changes, ...failures },
      },
    },
    ({ params, query: { station, from, to } }) => {
      const watcher = watcherOf(params, 'log of changes');
      const path = `changes?${queryOf({ station, from: isoOf(from), to: isoOf(to) })}`;
      return asking(watcher, false, watcher.client.json(path, cases.changes, READ));
    },
  );

  const caseReply = cases.caseReply.extend({ incident: shapes.listed });
  app.get(
    `${BASE}/incidents/:id`,
    {
      schema: {
        summary: 'One incident and its evidence. If the probe is out of reach, the incident as it was last heard',
        params: onIncident,
        response: { 200: caseReply, ...failures },
      },
    },
    async ({ params }) => {
      const watcher = watcherOf(params);
      const { url, client, heard } = watcher;
      const kept = fleet.memory.get(url, params.id);
      try {
        if (watcher.fault && kept) throw new Refused(502, watcher.fault);
        const reply = await asking(watcher, false, client.json(`incidents/${params.id}`, anyCase, READ));
        watcher.keep(reply.incident);
        return { ...reply, incident: { ...fleet.listed({ url, incident: reply.incident }), staleSince: null } };
      } catch (error) {
        if (!kept || !(error instanceof Refused) || error.statusCode !== 502) throw error;
        const incident = { ...fleet.listed({ url, incident: kept }), staleSince: heard.lastSeenAt };
        return { incident, evidence: null, exhibit: null, exhibitFault: null, dropped: [] };
      }
    },
  );

  for (const [file, type] of Object.entries(FILES))
    app.get(
      `${BASE}/incidents/:id/${file}`,
      {
        config: COSTLY,
        schema: { summary: `The incident's ${file}, from the probe`, params: onIncident, querystring: exhibitQuery },
      },
      async ({ params, query: { exhibit } }, reply) => {
        const watcher = watcherOf(params, file === 'bundle.tar' ? 'exhibits' : undefined);
        const path = `incidents/${params.id}/${file}${exhibit ? `?exhibit=${exhibit}` : ''}`;
        const { body, bytes } = await asking(watcher, false, watcher.client.file(path, { timeoutMs: PATIENT_MS }));
        if (bytes) reply.header('content-length', bytes);
        // A probe's markup must never run as a part of the desk.
        reply.header('content-security-policy', "sandbox; default-src 'none'");
        const name = [plainName(params.probe), params.id, exhibit, file === 'report' ? 'report.html' : file];
        return sendFile(reply, name.filter(Boolean).join('-'), type, body);
      },
    );

  const acted = z.object({ incident: shapes.listed });
  for (const { route, summary, body, status } of cases.ACTS)
    app.post(
      `${BASE}/incidents/:id/${route}`,
      {
        config: COSTLY,
        schema: {
          summary,
          params: onIncident,
          body,
          response: { 200: acted, 202: acted, ...failures },
        },
      },
      async (request, reply) => {
        const { params } = request;
        const watcher = watcherOf(params, { assign: 'assigning', exhibits: 'exhibits' }[route as string]);
        const path = `incidents/${params.id}/${route}`;
        const { incident } = await post(watcher, path, z.object({ incident: anyIncident }), request, request.body);
        watcher.keep(incident);
        reply.code(status);
        return { incident: { ...fleet.listed({ url: watcher.url, incident }), staleSince: null } };
      },
    );

  const held = z.object({ hold: cases.hold });
  app.post(
    `${BASE}/holds`,
    {
      config: COSTLY,
      schema: {
        summary: 'Hold back alerts during planned work',
        params: onProbe,
        body: cases.holdBody,
        response: { 200: held, ...failures },
      },
    },
    (request) => {
      const body = { ...request.body, until: isoOf(request.body.until) };
      return post(watcherOf(request.params, 'holds'), 'holds', held, request, body);
    },
  );

  const holds = z.object({ holds: z.array(cases.hold) });
  app.post(
    `${BASE}/holds/:id/end`,
    {
      config: COSTLY,
      schema: {
        summary: 'End a hold early',
        params: onIncident,
        body: cases.remarkBody,
        response: { 200: holds, ...failures },
      },
    },
    (request) =>
      post(watcherOf(request.params, 'holds'), `holds/${request.params.id}/end`, holds, request, request.body),
  );
}
