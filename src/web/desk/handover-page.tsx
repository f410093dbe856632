import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Handover, Overview } from '../../api/desk-shapes.js';
import { utc } from '../../wording/times.js';
import { useApi } from '../api.js';
import { incidentPath } from '../incidents-page.js';
import { Badge, Fault, Panel } from '../parts.js';
import { fieldValue, PeriodForm } from '../period-form.js';
import { Link, parameter, setParameters } from '../router.js';
import { agoWords, ProbeLink, Stale } from './states.js';

const HOUR_MS = 3_600_000;

const SECTIONS = [
  ['opened', 'Opened, and still open'],
  ['changed', 'Changed'],
  ['ended', 'Ended'],
] as const;

export function HandoverPage({ overview, beat }: { overview: Overview; beat: string }): JSX.Element {
  const nowMs = Date.parse(overview.time);
  const back = (hours: number): string => fieldValue(nowMs - hours * HOUR_MS);
  const since = Date.parse(`${parameter('since')}Z`) > 0 ? parameter('since') : back(12);
  useEffect(() => setParameters({ since }, true), [since]);
  const fromMs = Date.parse(`${since}Z`);
  const { data, fault } = useApi<Handover>(`handover?since=${new Date(fromMs).toISOString()}`, beat);
  return (
    <>
      <h1>Handover</h1>
      <PeriodForm
        period={{ fromMs, toMs: Number.POSITIVE_INFINITY }}
        onChange={(period) => setParameters({ since: fieldValue(period.fromMs) })}
      >
        {[8, 24, 72].map((hours) => (
          <button key={hours} type="button" onClick={() => setParameters({ since: back(hours) })}>
            The last {hours} hours
          </button>
        ))}
      </PeriodForm>
      <Fault text={fault} />
      {data && data.unreachable.length > 0 && (
        <Panel title="Out of reach, so that what has happened there is not known">
          {data.unreachable.map(({ key, lastSeenAt }) => (
            <p key={key}>
              <ProbeLink probeKey={key} />, last heard {agoWords(lastSeenAt, overview)}
            </p>
          ))}
        </Panel>
      )}
      {data?.more && <p class="notice stale">There is more than can be listed. Choose a later time.</p>}
      {data &&
        SECTIONS.map(([key, title]) => (
          <Panel key={key} title={title}>
            {data[key].length === 0 && <p class="quiet">None since {utc(data.since)}.</p>}
            <ul class="incidents">
              {data[key].map(({ title, verdict, events, staleSince, ...incident }) => (
                <li key={incidentPath(incident)}>
                  <Badge tone={verdict} />
                  <div>
                    <Link to={incidentPath(incident)}>{title}</Link>{' '}
                    <span class="quiet">at probe {incident.probeKey}</span>
                    <Stale since={staleSince} overview={overview} />
                    {events.map(({ text }, index) => (
                      <small key={index}>{text}</small>
                    ))}
                  </div>
                </li>
              ))}
            </ul>
          </Panel>
        ))}
      <p>
        <Link to="/incidents?state=open">All that is still open</Link>
      </p>
    </>
  );
}
