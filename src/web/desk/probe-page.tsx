import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Overview, ProbeDetail } from '../../api/desk-shapes.js';
import { formatRange } from '../../units.js';
import { stationLabel } from '../../wording/incidents.js';
import { utc } from '../../wording/times.js';
import { query, useApi } from '../api.js';
import { useActing } from '../forms.js';
import { Holds } from '../holds.js';
import { IncidentList, type Listed } from '../incidents-page.js';
import { Badge, Facts, Fault, Panel } from '../parts.js';
import { Link } from '../router.js';
import { agoWords, probePath, StateBadge } from './states.js';

interface KeyProps {
  path: string;
  change: NonNullable<ProbeDetail['keyChange']>;
  overview: Overview;
  onDone(): void;
}

function KeyChange({ path, change: { from, to, time }, overview, onDone }: KeyProps): JSX.Element {
  const { nameField, isBusy, fault, act } = useActing(overview, onDone);
  return (
    <Panel title="Its signing key has changed">
      <Facts
        rows={[
          ['Noticed', utc(time)],
          ['Trusted', <code key="from">{from}</code>],
          ['New', <code key="to">{to}</code>],
        ]}
      />
      <p>
        A new card or a lost data folder gives a probe a new key. So does another machine in its place. Before you
        accept it, compare it with what <code>bemwatch status</code> prints on the probe itself.
      </p>
      {overview.mayOperate && (
        <div class="filters">
          {nameField}
          <button type="button" disabled={isBusy} onClick={() => act(`${path}/key`, { key: to })}>
            Accept the new key
          </button>
        </div>
      )}
      <Fault text={fault} />
    </Panel>
  );
}

export function ProbePage({ probeKey, overview }: { probeKey: string; overview: Overview }): JSX.Element {
  const [edits, setEdits] = useState(0);
  const path = probePath(probeKey).slice(1);
  const { data: probe, fault } = useApi<ProbeDetail>(path, `${overview.time} ${edits}`);
  const filter = query({ probe: probeKey });
  const { data: open } = useApi<{ incidents: Listed[] }>(`incidents?${filter}&state=open`, overview.version);
  if (!probe) return fault ? <Fault text={fault} /> : <p class="quiet">Loading…</p>;
  const { state, reason, url, lastSeenAt, lacks, signingKey, keyChange, stations, outputsDown } = probe;
  const onDone = (): void => setEdits(edits + 1);
  return (
    <>
      <h1>
        Probe {stationLabel(probeKey, probe.name)} <StateBadge state={state} />
      </h1>
      <Fault text={fault} />
      {keyChange && <KeyChange path={path} change={keyChange} overview={overview} onDone={onDone} />}
      <Panel title="Health">
        <Facts
          rows={[
            ['Why', reason],
            ['Last heard', `${agoWords(lastSeenAt, overview)}${lastSeenAt ? `, ${utc(lastSeenAt)}` : ''}`],
            [
              'Its own page',
              <a key="url" href={url} rel="noreferrer">
                {url}
              </a>,
            ],
            ['Version', probe.version],
            ['Its release lacks', lacks.join(', ')],
            [
              'Outputs that are down',
              outputsDown.map(({ name, since }) => name + (since ? `, since ${utc(since)}` : '')).join('; '),
            ],
            [
              'Watches',
              probe.watches
                .map(({ id, range, state, reason }) => `${id}, ${formatRange(range)} MHz: ${reason ?? state}`)
                .join('; '),
            ],
            ['Trusted key', signingKey && <code>{signingKey}</code>],
          ]}
        />
      </Panel>
      {stations.length > 0 && (
        <Panel title={state === 'unreachable' ? 'Stations, as last heard' : 'Stations'}>
          <div class={state === 'unreachable' ? 'old' : undefined}>
            {stations.map(({ id, name, block, tone, label }) => (
              <p key={id}>
                <Badge tone={tone}>{label}</Badge> {stationLabel(id, name)}, {formatRange(block)} MHz
              </p>
            ))}
          </div>
        </Panel>
      )}
      <Panel title="Open incidents" tools={<Link to={`/incidents?${filter}`}>All its incidents</Link>}>
        {open?.incidents.length === 0 && <p class="quiet">None is known.</p>}
        <IncidentList incidents={open?.incidents ?? []} />
      </Panel>
      {lastSeenAt && lacks.length === 0 && (
        <Holds
          base={`${path}/`}
          holds={probe.holds}
          stations={stations.map(({ id, name }) => [id, stationLabel(id, name)])}
          caller={overview}
          onDone={onDone}
        />
      )}
    </>
  );
}
