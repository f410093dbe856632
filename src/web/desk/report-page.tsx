import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Overview } from '../../api/desk-shapes.js';
import type { Period } from '../../store/history.js';
import { periodWords } from '../../wording/times.js';
import { counted } from '../../wording/verdicts.js';
import { Download, Panel } from '../parts.js';
import { fieldValue, PeriodForm } from '../period-form.js';
import { parameter, setParameters } from '../router.js';

const addressOf = ({ fromMs, toMs }: Period): Record<string, string> => ({
  from: fieldValue(fromMs),
  to: fieldValue(toMs),
});

export function ReportPage({ overview }: { overview: Overview }): JSX.Element {
  const now = new Date(overview.time);
  const [year, month] = [now.getUTCFullYear(), now.getUTCMonth()];
  const presets: Record<string, Period> = {
    'This month': { fromMs: Date.UTC(year, month), toMs: Date.UTC(year, month + 1) },
    'Last month': { fromMs: Date.UTC(year, month - 1), toMs: Date.UTC(year, month) },
    'Last year': { fromMs: Date.UTC(year - 1, 0), toMs: Date.UTC(year, 0) },
  };
  const [fromMs, toMs] = ['from', 'to'].map((name) => Date.parse(`${parameter(name)}Z`));
  const period = fromMs < toMs ? { fromMs, toMs } : presets['This month'];
  const { from, to } = addressOf(period);
  useEffect(() => setParameters({ from, to }, true), [location.search]);
  const { unreachable } = overview.counts;
  return (
    <>
      <h1>Report on all probes</h1>
      <PeriodForm period={period} onChange={(chosen) => setParameters(addressOf(chosen))}>
        {Object.entries(presets).map(([text, preset]) => (
          <button key={text} type="button" onClick={() => setParameters(addressOf(preset))}>
            {text}
          </button>
        ))}
      </PeriodForm>
      <Panel title={periodWords(period)}>
        <p>
          The report gives each probe's coverage, the stations' standings, the use of the band, and the incidents by
          operator.
          {unreachable > 0 && ` It will name the ${counted(unreachable, 'probe')} that cannot be reached.`}
        </p>
        <div class="tools">
          <Download path={`report?from=${from}Z&to=${to}Z`}>Download the report</Download>
          <Download path={`report.csv?from=${from}Z&to=${to}Z`}>Stations as CSV</Download>
          <Download path={`incidents.csv?from=${from}Z&to=${to}Z`}>Incidents as CSV</Download>
        </div>
      </Panel>
    </>
  );
}
