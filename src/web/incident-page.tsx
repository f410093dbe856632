import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Status } from '../api/probe.js';
import type { StoredEvidence } from '../incidents/evidence.js';
import { type Incident, stationOf } from '../incidents/incident.js';
import { formatRange } from '../units.js';
import { stateWords } from '../wording/cases.js';
import { endingWords, findingWords, headline } from '../wording/incidents.js';
import { citedExhibit } from '../wording/lead.js';
import { utc } from '../wording/times.js';
import { counted, decimal, listRanges } from '../wording/verdicts.js';
import { query, useApi } from './api.js';
import { Casework } from './casework.js';
import { Changes } from './changes.js';
import { EvidencePanels, Exhibits } from './evidence-panels.js';
import type { Caller } from './forms.js';
import { incidentPath, type Listed } from './incidents-page.js';
import { Download, Facts, Fault, Panel, sign } from './parts.js';
import { Link } from './router.js';
import { InterferencePanels } from './watches.js';

const AROUND_MS = 600_000;

/** A setting that was changed so long before an incident may be its cause. */
const CHANGED_BEFORE_MS = 86_400_000;

interface Reply {
  incident: Listed;
  evidence: StoredEvidence | null;
  exhibit: number | null;
  exhibitFault: string | null;
  dropped: number[];
}

interface PageProps {
  id: string;
  caller: Caller;
  version: unknown;
  /** On a probe: its status, and the incident as that has it. */
  status?: Status;
  live?: Incident;
  /** On a desk: the probe's key, and whether that is of an earlier release. */
  probeKey?: string;
  isBasic?: boolean;
}

const shifted = (time: string, byMs: number): string => new Date(Date.parse(time) + byMs).toISOString();

export function IncidentPage({ id, caller, version, status, live, probeKey, isBasic = false }: PageProps): JSX.Element {
  const [edits, setEdits] = useState(0);
  const path = incidentPath({ id, probeKey }).slice(1);
  const { data, fault } = useApi<Reply>(path, `${version} ${edits}`);
  if (!data) return fault ? <Fault text={fault} /> : <p class="quiet">Loading…</p>;
  const { evidence, exhibit, exhibitFault, dropped } = data;
  const { lastSeenAt, cycles, detail, worst } = live ?? data.incident;
  const incident = { ...data.incident, lastSeenAt, cycles, detail, worst };
  const { verdict, resolvedAt, recurs, since, staleSince, phase, exhibits } = incident;
  const station = stationOf(incident) ?? undefined;
  const history = query({
    station,
    from: shifted(since, -AROUND_MS).slice(0, 19),
    to: shifted(resolvedAt ?? lastSeenAt, AROUND_MS).slice(0, 19),
    windows: incident.windows.map(formatRange).join(),
  });
  const cited = citedExhibit(incident);
  const source = cited
    ? `These are the figures of exhibit ${cited.number}, of ${utc(cited.time)}.`
    : 'These are the figures of its worst cycle.';
  const tone = resolvedAt ? 'inconclusive' : verdict;
  const changes = query({
    station,
    from: shifted(since, -CHANGED_BEFORE_MS),
    to: resolvedAt ? shifted(resolvedAt, 1) : undefined,
  });
  return (
    <>
      <Fault text={fault} />
      {staleSince && (
        <p class="notice stale">
          <b>Its probe cannot be reached.</b> This is the incident as it was last heard, {utc(staleSince)}.
        </p>
      )}
      {incident.simulated && !status?.simulated && (
        <p class="notice simulated">
          <b>This incident is simulated.</b>
        </p>
      )}
      <section class={`summary ${tone}`} aria-label="Summary">
        <span class="sign" aria-hidden="true">
          {resolvedAt ? '–' : sign(verdict)}
        </span>
        <div>
          <h1>
            {phase !== 'seen' && <span class="state">{stateWords(incident)}: </span>}
            {headline(incident)}
          </h1>
          <p>{detail ?? [...findingWords(incident), source].join(' ')}</p>
          {phase === 'no-longer-seen' && (
            <p>Nothing shows that it is over, so it is for you to close it, or to wait.</p>
          )}
        </div>
      </section>
      <Panel
        title={`Incident ${id}`}
        tools={
          <>
            <Download path={`${path}/report`}>Download the report</Download>
            {exhibit !== null && (
              <Download path={`${path}/bundle.tar?exhibit=${exhibit}`}>Download the bundle</Download>
            )}
            {evidence && <Download path={`${path}/evidence.json`}>Evidence</Download>}
            {evidence?.clip && <Download path={`${path}/clip.sigmf`}>IQ clip</Download>}
          </>
        }
      >
        <Fault
          text={exhibitFault ? `Exhibit ${exhibit} no longer matches its signature: ${exhibitFault}.` : undefined}
        />
        <Facts
          rows={[
            ['Probe', probeKey !== undefined && <Link to={`/probes/${encodeURIComponent(probeKey)}`}>{probeKey}</Link>],
            [
              'State',
              resolvedAt ? (
                `Ended ${utc(resolvedAt)}${endingWords(incident)}`
              ) : (
                <span class="state">{stateWords(incident)}</span>
              ),
            ],
            ['Windows', incident.windows.length > 0 && listRanges(incident.windows)],
            ['First seen', utc(since)],
            ['Last seen', `${utc(lastSeenAt)}, in ${counted(cycles, 'cycle')} in all`],
            [
              'At its worst',
              worst &&
                `An estimated ${decimal(-worst.marginDb)} dB over the limit in ${listRanges([worst])}, in the cycle of ${utc(worst.time)}`,
            ],
            [
              'Since it opened',
              incident.developments.length > 0 &&
                incident.developments.map(({ time, text }) => (
                  <div key={time + text}>
                    {utc(time)}: {text}
                  </div>
                )),
            ],
            ['Came before', recurs && <Link to={incidentPath({ id: recurs, probeKey })}>Incident {recurs}</Link>],
            [
              'History',
              status && !incident.watch && <Link to={`/history?${history}`}>Margin and waterfall about this time</Link>,
            ],
          ]}
        />
      </Panel>
      <Casework path={path} incident={incident} caller={caller} isBasic={isBasic} onDone={() => setEdits(edits + 1)} />
      {incident.watch && status && <InterferencePanels incident={incident} status={status} />}
      {exhibits.length > 0 && <Exhibits path={path} incident={incident} cited={exhibit} dropped={dropped} />}
      {station !== undefined && !isBasic && !staleSince && (
        <Changes
          path={`${path.slice(0, -`incidents/${id}`.length)}changes?${changes}`}
          version={version}
          none="Nothing that bears on it was changed during the incident, or in the day before."
        />
      )}
      {evidence && <EvidencePanels evidence={evidence} exhibit={exhibit} status={status} />}
    </>
  );
}
