import type { JSX } from 'preact';
import type { Status } from '../api/probe.js';
import type { StoredEvidence } from '../incidents/evidence.js';
import type { Incident } from '../incidents/incident.js';
import { sameRange } from '../units.js';
import { DROPPED_WORDS, EXHIBIT_CAUSE_WORDS, exhibitWords, repairWords } from '../wording/cases.js';
import { calibrationWords, clockWords, signalFacts } from '../wording/incidents.js';
import { utc } from '../wording/times.js';
import { megabytes, methodWords } from '../wording/verdicts.js';
import { bandPlan } from './band-plan.js';
import { Download, Facts, Glossary, Panel } from './parts.js';
import { SpectrumPlot } from './spectrum-plot.js';
import { chosenWindow, Why } from './why.js';
import { WindowTable } from './window-table.js';

interface ExhibitsProps {
  path: string;
  incident: Incident;
  cited: number | null;
  dropped: readonly number[];
}

export function Exhibits({ path, incident, cited, dropped }: ExhibitsProps): JSX.Element {
  return (
    <Panel title="Exhibits">
      <ul class="incidents">
        {incident.exhibits.toReversed().map((one) => (
          <li key={one.number}>
            <div class="wide">
              <b>Exhibit {one.number}</b>
              {one.number === cited && ', which the report cites'}. {exhibitWords(one)}{' '}
              {one.repair?.map(repairWords).join(' ')}
              {dropped.includes(one.number) && <b> {DROPPED_WORDS}</b>}
              <small>
                Made {utc(one.time)}, because {EXHIBIT_CAUSE_WORDS[one.cause]}
                {one.attempt > 1 && `; attempt ${one.attempt}`}
                {one.basis !== incident.basis && '; under settings that were changed later'}
                {!dropped.includes(one.number) && `; ${megabytes(one.bytes)}`}. SHA-512 <code>{one.sha512}</code>
              </small>
            </div>
            <div class="tools">
              <Download path={`${path}/bundle.tar?exhibit=${one.number}`} label={`Bundle of exhibit ${one.number}`}>
                Bundle
              </Download>
              <Download path={`${path}/report?exhibit=${one.number}`} label={`Report on exhibit ${one.number}`}>
                Report
              </Download>
            </div>
          </li>
        ))}
      </ul>
      <Glossary terms={['exhibit', 'sums', 'proven', 'estimate', 'worst']} />
    </Panel>
  );
}

interface EvidenceProps {
  evidence: StoredEvidence;
  /** Null for an earlier release's unsigned evidence. */
  exhibit: number | null;
  /** Names the neighbours, where the page is the probe's own. */
  status?: Status;
}

export function EvidencePanels({ evidence, exhibit, status }: EvidenceProps): JSX.Element {
  const { station, windows, plot, clip, receiver, byLoad } = evidence;
  const of = exhibit === null ? 'in its worst cycle' : `in exhibit ${exhibit}`;
  const window = chosenWindow(windows);
  const points = byLoad?.find((one) => window && sameRange(one, window))?.points;
  const settings = Object.entries(receiver).flatMap(([key, value]) => (value === null ? [] : `${key} ${value}`));
  return (
    <>
      <Panel title={`The spectrum ${of}, ${utc(evidence.time)}`}>
        <SpectrumPlot
          plot={plot}
          unit={status?.receiver.unit ?? 'dB'}
          overlay={{
            station,
            windows,
            bands: bandPlan([station, ...(status?.stations ?? [])], status?.plan.operators ?? []),
          }}
        />
      </Panel>
      <Why title={`Why, ${of}`} windows={windows} window={window} points={points} />
      <Panel title={`Windows ${of}`}>
        <WindowTable windows={windows} />
      </Panel>
      <Panel title="How it was measured">
        <Facts
          rows={[
            ['Signature', exhibit === null && 'None. An earlier release has kept this evidence, and did not sign it.'],
            ['EIRP', methodWords(station.method, station.antennas)],
            ...signalFacts(evidence.signal),
            ['Receiver', settings.join(', ')],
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
