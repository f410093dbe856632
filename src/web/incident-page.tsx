import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { StoredEvidence } from '../incidents/evidence.js';
import { type Incident, stationOf } from '../incidents/incident.js';
import { noteWords } from '../wording/cases.js';
import {
  calibrationWords,
  clockWords,
  endingWords,
  findingWords,
  headline,
  signalFacts,
} from '../wording/incidents.js';
import { utc } from '../wording/times.js';
import { counted, listRanges, methodWords } from '../wording/verdicts.js';
import { post, query, useApi } from './api.js';
import { bandPlan } from './band-plan.js';
import type { Feed } from './live-feed.js';
import { Download, Facts, Fault, Panel, sign } from './parts.js';
import { Link } from './router.js';
import { SpectrumPlot } from './spectrum-plot.js';
import { WindowTable } from './window-table.js';

const NAME_KEY = 'bemwatch-name';
const AROUND_MS = 600_000;

function Acknowledgement({
  incident,
  mayOperate,
  onDone,
}: {
  incident: Incident;
  mayOperate: boolean;
  onDone(): void;
}): JSX.Element {
  const [fault, setFault] = useState<string>();
  const { id, acknowledged, notes, state } = incident;
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    const action = (event.submitter as HTMLButtonElement | null)?.value ?? 'acknowledge';
    const [by, note] = ['by', 'note'].map((name) => String(new FormData(form).get(name)));
    if (
      action === 'close' &&
      !confirm(
        'Close this incident, although the probe has not seen it end? If its cause is still there, a new one opens.',
      )
    )
      return;
    localStorage.setItem(NAME_KEY, by);
    setFault(undefined);
    post(`incidents/${id}/${action}`, { by, note })
      .then(
        () => {
          (form.elements.namedItem('note') as HTMLInputElement).value = '';
        },
        (error) => setFault(error.message),
      )
      .finally(onDone);
  };
  return (
    <Panel title="Acknowledgement">
      {notes.map((one, index) => (
        <p key={index} class="acknowledged">
          <b>{noteWords(one)}</b> {one.note}
        </p>
      ))}
      {notes.length > 0 && !acknowledged && <p>It has escalated since the last note.</p>}
      {!mayOperate && <p class="quiet">Your token may only read.</p>}
      {mayOperate && (
        <form class="filters" onSubmit={submit}>
          <label>
            Your name
            <input name="by" maxLength={100} defaultValue={localStorage.getItem(NAME_KEY) ?? ''} />
          </label>
          <label class="wide">
            Note
            <input name="note" maxLength={2000} />
          </label>
          <button type="submit" class="primary" value="acknowledge">
            {acknowledged ? 'Add the note' : 'Acknowledge'}
          </button>
          {state === 'open' && (
            <button type="submit" value="close">
              Close the incident
            </button>
          )}
        </form>
      )}
      <Fault text={fault} />
    </Panel>
  );
}

function EvidencePanels({
  evidence,
  status,
}: {
  evidence: StoredEvidence;
  status: NonNullable<Feed['status']>;
}): JSX.Element {
  const { station, windows, plot, clip, receiver } = evidence;
  return (
    <>
      <Panel title={`The spectrum at its worst, ${utc(evidence.time)}`}>
        <SpectrumPlot
          plot={plot}
          unit={status.receiver.unit}
          overlay={{ station, windows, bands: bandPlan([station, ...status.stations], status.plan.operators) }}
        />
      </Panel>
      <Panel title="Windows in that cycle">
        <WindowTable windows={windows} />
      </Panel>
      <Panel title="Evidence">
        <Facts
          rows={[
            ['EIRP', methodWords(station.method, station.antennas)],
            ...signalFacts(evidence.signal),
            [
              'Receiver',
              Object.entries(receiver)
                .flatMap(([key, value]) => (value === null ? [] : `${key} ${value}`))
                .join(', '),
            ],
            ['Calibration', calibrationWords(evidence.calibration)],
            ['Clock', clockWords(evidence.clock)],
            ['Software', evidence.software],
            ['Evidence SHA-512', <code key="evidence">{evidence.sha512}</code>],
            ['Clip SHA-512', clip && <code>{clip.sha512}</code>],
          ]}
        />
      </Panel>
    </>
  );
}

export function IncidentPage({
  id,
  feed,
  status,
}: {
  id: string;
  feed: Feed;
  status: NonNullable<Feed['status']>;
}): JSX.Element {
  const [edits, setEdits] = useState(0);
  const worstMarginDb = status.openIncidents.find((open) => open.id === id)?.worstMarginDb;
  const { data, fault } = useApi<{ incident: Incident; evidence: StoredEvidence | null }>(
    `incidents/${id}`,
    `${feed.incidentVersion} ${edits} ${worstMarginDb}`,
  );
  if (!data) return fault ? <Fault text={fault} /> : <p class="quiet">Loading…</p>;
  const { evidence } = data;
  const incident = {
    ...data.incident,
    ...status.openIncidents
      .filter((open) => open.id === id)
      .map(({ lastSeenAt, cycles, detail }) => ({ lastSeenAt, cycles, detail }))[0],
  };
  const { verdict, resolvedAt, recurs } = incident;
  const around = (time: string, byMs: number): string => new Date(Date.parse(time) + byMs).toISOString().slice(0, 19);
  const history = query({
    station: stationOf(incident) ?? undefined,
    from: around(incident.since, -AROUND_MS),
    to: around(resolvedAt ?? incident.lastSeenAt, AROUND_MS),
  });
  return (
    <>
      <section class={`summary ${verdict}`} aria-label="Summary">
        <span class="sign" aria-hidden="true">
          {sign(verdict)}
        </span>
        <div>
          <h1>
            {resolvedAt && (incident.resolution === 'unwatched' ? 'No longer watched: ' : 'Resolved: ')}
            {headline(incident)}
          </h1>
          <p>{incident.detail ?? findingWords(incident).join(' ')}</p>
        </div>
      </section>
      <Panel
        title={`Incident ${id}`}
        tools={
          <>
            <Download path={`incidents/${id}/report`}>Download the report</Download>
            {evidence && <Download path={`incidents/${id}/evidence.json`}>Evidence</Download>}
            {evidence?.clip && <Download path={`incidents/${id}/clip.sigmf`}>IQ clip</Download>}
          </>
        }
      >
        <Facts
          rows={[
            ['State', resolvedAt ? `Resolved ${utc(resolvedAt)}${endingWords(incident)}` : 'Open'],
            ['Data', incident.simulated && 'Simulated'],
            ['Windows', incident.windows.length > 0 && listRanges(incident.windows)],
            ['First seen', utc(incident.since)],
            ['Last seen', `${utc(incident.lastSeenAt)}, in ${counted(incident.cycles, 'cycle')} in all`],
            [
              'Since it opened',
              incident.developments.length > 0 &&
                incident.developments.map(({ time, text }) => (
                  <div key={time + text}>
                    {utc(time)}: {text}
                  </div>
                )),
            ],
            ['Follows', recurs && <Link to={`/incidents/${recurs}`}>{recurs}</Link>],
            [
              'History',
              <Link key="history" to={`/history?${history}`}>
                Margin and waterfall about this time
              </Link>,
            ],
          ]}
        />
      </Panel>
      <Acknowledgement incident={incident} mayOperate={status.mayOperate} onDone={() => setEdits(edits + 1)} />
      {evidence && <EvidencePanels evidence={evidence} status={status} />}
    </>
  );
}
