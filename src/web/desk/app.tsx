import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Overview, ProbeDetail, StationGroup } from '../../api/desk-shapes.js';
import { stationLabel } from '../../wording/incidents.js';
import { lasting } from '../../wording/times.js';
import { counted } from '../../wording/verdicts.js';
import { get, useApi } from '../api.js';
import { IncidentPage } from '../incident-page.js';
import { IncidentsPage } from '../incidents-page.js';
import { sign } from '../parts.js';
import { usePolled } from '../polling.js';
import { usePath } from '../router.js';
import { Shell } from '../shell.js';
import { AttentionPage, leadOf } from './attention-page.js';
import { HandoverPage } from './handover-page.js';
import { ProbePage } from './probe-page.js';
import { ProbesPage } from './probes-page.js';
import { ReportPage } from './report-page.js';
import { beatOf, ProbeLink, probePath } from './states.js';
import { StationsPage } from './stations-page.js';

function AllIncidents({ overview }: { overview: Overview }): JSX.Element {
  const { data } = useApi<{ stations: StationGroup[] }>('stations', overview.counts.unreachable);
  const hearings = data?.stations.flatMap((group) => group.hearings) ?? [];
  const sorted = (options: [string, string][]): [string, string][] =>
    [...new Map(options)].sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }));
  const names = sorted(hearings.map(({ id, name }) => [id, stationLabel(id, name)]));
  // Probes may give one id to different stations.
  const isShared = new Set(hearings.map(({ id, name }) => stationLabel(id, name))).size > names.length;
  return (
    <IncidentsPage
      caller={overview}
      version={overview.version}
      stations={isShared ? names.map(([id]) => [id, id]) : names}
      probes={sorted(hearings.map(({ probeKey }) => [probeKey, probeKey]))}
    />
  );
}

function OneIncident({ probeKey, id, overview }: { probeKey: string; id: string; overview: Overview }): JSX.Element {
  const { data } = useApi<ProbeDetail>(probePath(probeKey).slice(1), overview.version);
  // Each fetch crosses the probe's uplink, so another probe's news must not cause one.
  const version = `${data?.incidentTag} ${data?.state === 'unreachable'}`;
  return (
    <IncidentPage id={id} caller={overview} version={version} probeKey={probeKey} isBasic={!!data?.lacks.length} />
  );
}

function Page({ path, overview }: { path: string; overview: Overview }): JSX.Element {
  const [, section, probeKey, , id] = path.split('/').map(decodeURIComponent);
  const props = { overview, beat: beatOf(overview) };
  if (id) return <OneIncident key={path} probeKey={probeKey} id={id} overview={overview} />;
  if (probeKey) return <ProbePage key={path} probeKey={probeKey} overview={overview} />;
  if (section === 'incidents') return <AllIncidents overview={overview} />;
  if (section === 'stations') return <StationsPage {...props} />;
  if (section === 'probes') return <ProbesPage {...props} />;
  if (section === 'handover') return <HandoverPage {...props} />;
  return section === 'report' ? <ReportPage overview={overview} /> : <AttentionPage {...props} />;
}

function Notices({ overview, lostS }: { overview: Overview | undefined; lostS: number | false }): JSX.Element {
  const rekeyed = overview?.attention.filter(({ kind }) => kind === 'key') ?? [];
  return (
    <>
      {rekeyed.slice(0, 3).map(({ probeKey }) => (
        <p key={probeKey} class="notice alarm">
          <b>
            The signing key of probe <ProbeLink probeKey={probeKey} /> has changed.
          </b>
        </p>
      ))}
      {!!overview?.simulated && (
        <p class="notice simulated">
          <b>Simulated data</b> from {counted(overview.simulated, 'probe')}. None of it is a measurement of a real
          station.
        </p>
      )}
      {overview?.storageFault && (
        <p class="notice stale">
          <b>The desk cannot store what it hears:</b> {overview.storageFault}
        </p>
      )}
      {lostS !== false && (
        <p class="notice stale">
          <b>The desk cannot be reached; trying again.</b>
          <span aria-live="off">{overview && ` What is shown is ${lasting(lostS)} old.`}</span>
        </p>
      )}
    </>
  );
}

export function DeskApp(): JSX.Element {
  const [session, setSession] = useState(0);
  const { data: overview, link, silentS } = usePolled(() => get<Overview>('overview'), session);
  const path = usePath();
  const open = overview?.openIncidents ?? 0;
  return (
    <Shell
      what="desk"
      name="desk"
      title={`${link === 'lost' ? 'Stale: ' : overview ? `${sign(leadOf(overview).tone)} ` : ''}bemwatch desk`}
      pages={[
        ['/', 'Attention'],
        ['/incidents', open > 0 ? `Incidents (${open})` : 'Incidents'],
        ['/stations', 'Stations'],
        ['/probes', 'Probes'],
        ['/handover', 'Handover'],
        ['/report', 'Report'],
      ]}
      link={link}
      user={overview?.user}
      notices={<Notices overview={overview} lostS={link === 'lost' && silentS} />}
      onSignIn={() => setSession(session + 1)}
    >
      {overview ? <Page path={path} overview={overview} /> : <p class="quiet">Connecting…</p>}
    </Shell>
  );
}
