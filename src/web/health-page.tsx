import type { JSX } from 'preact';
import type { Status } from '../api/probe.js';
import { calibrationWords, clockWords, utc } from '../incidents/wording.js';
import { formatMHz } from '../units.js';
import { Badge, Facts, Panel, Table } from './parts.js';

const megabytes = (bytes: number): string =>
  `${(bytes / 1e6).toLocaleString('en', { maximumFractionDigits: bytes < 1e8 ? 1 : 0 })} MB`;

function State({ good, children }: { good: boolean | undefined; children: string }): JSX.Element {
  return <Badge tone={good === undefined ? 'inconclusive' : good ? 'pass' : 'blind'}>{children}</Badge>;
}

export function HealthPage({ status }: { status: Status }): JSX.Element {
  const { receiver, calibration, clock, storage, outputs, lastCycle, probe } = status;
  const isOpen = (fault: string): boolean => status.openIncidents.some((incident) => incident.fault === fault);
  const calibrated = calibration.state === 'valid' || (isOpen('calibration') ? false : undefined);
  return (
    <>
      <h1>Probe health</h1>
      <div class="columns">
        <Panel
          title="Receiver"
          tools={
            <State good={receiver.state === 'starting' ? undefined : status.healthy}>
              {status.healthy ? 'samples arrive' : receiver.state === 'starting' ? 'starting' : 'no samples'}
            </State>
          }
        >
          <Facts
            rows={[
              ['Device', receiver.name],
              ['Fault', receiver.fault],
              [
                'Sample rate',
                receiver.sampleRateHz &&
                  `${formatMHz(receiver.sampleRateHz)} MS/s, of which ${(receiver.analysedPerS / 1e6).toFixed(2)} are analysed`,
              ],
              ['Last cycle', lastCycle && `${utc(lastCycle.time)}, ${lastCycle.durationS.toFixed(1)} s long`],
              [
                'Clipping',
                `${(100 * receiver.clippedShare).toFixed(3)} % of the samples${isOpen('overload') ? ': overloaded' : ''}`,
              ],
              ['Overflows', receiver.overflows],
              ['Restarts', receiver.restarts],
            ]}
          />
        </Panel>
        <Panel
          title="Calibration"
          tools={<State good={calibrated}>{calibration.state === 'other' ? 'none' : calibration.state}</State>}
        >
          <p>
            {calibration.state === 'none'
              ? 'None. The relative method needs none, and the noise is taken from the quietest part of the spectrum.'
              : calibrationWords(calibration)}
          </p>
        </Panel>
        <Panel
          title="Clock"
          tools={
            <State good={clock.sync === 'unknown' ? undefined : clock.sync === 'synchronised'}>{clock.sync}</State>
          }
        >
          <Facts
            rows={[
              ['Time', utc(status.time)],
              ['State', clockWords(clock)],
            ]}
          />
        </Panel>
        <Panel
          title="Storage"
          tools={
            <State good={!storage.fault && !isOpen('disk')}>
              {storage.fault ? 'cannot write' : isOpen('disk') ? 'nearly full' : 'in order'}
            </State>
          }
        >
          <Facts
            rows={[
              ['Journal', megabytes(storage.journalBytes)],
              ['Free', megabytes(storage.freeBytes)],
              ['Fault', storage.fault],
              ['Held in memory', storage.heldCycles > 0 && `${storage.heldCycles} cycles`],
            ]}
          />
        </Panel>
      </div>
      <Panel title="Outputs">
        {outputs.length === 0 ? (
          <p class="quiet">None is configured. The record is in the journal only.</p>
        ) : (
          <Table
            label="Outputs"
            headings={['Output', 'State', 'Backlog', 'Set aside', 'Dropped', 'Last sent', 'Fault']}
            numeric={[2, 3, 4]}
          >
            {outputs.map(({ name, failures, depth, setAside, dropped, lastSentAt, fault }) => (
              <tr key={name}>
                <th scope="row">{name}</th>
                <td>
                  <State good={failures > 0 ? false : lastSentAt ? true : undefined}>
                    {failures > 0 ? 'down' : lastSentAt ? 'up' : 'nothing sent yet'}
                  </State>
                </td>
                {[depth, setAside, dropped].map((count, column) => (
                  <td key={column} class="number">
                    {count}
                  </td>
                ))}
                <td>{lastSentAt && utc(lastSentAt)}</td>
                <td class="prose">{fault}</td>
              </tr>
            ))}
          </Table>
        )}
      </Panel>
      <p class="quiet">
        Probe {probe.id}
        {probe.latitude !== null && ` at ${probe.latitude}, ${probe.longitude}`} · bemwatch {status.version}
      </p>
    </>
  );
}
