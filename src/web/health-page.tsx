import type { JSX } from 'preact';
import type { OutputStatus, Status } from '../api/probe.js';
import { OUTPUT_FAULTS } from '../incidents/incident.js';
import { formatMHz } from '../units.js';
import { calibrationWords, clockWords, deletionWords, judgedWords, streamWords } from '../wording/incidents.js';
import { utc } from '../wording/times.js';
import { counted, megabytes } from '../wording/verdicts.js';
import { Badge, Facts, Fault, Glossary, Panel, Table } from './parts.js';
import { Link } from './router.js';

function outputState({
  failures,
  behind,
  refused,
  parked,
  lastSentAt,
  downSince,
}: OutputStatus): [good: boolean | undefined, string] {
  if (failures > 0 || downSince) return [false, 'down'];
  if (behind) return [false, 'falls behind'];
  if (refused + parked > 0) return [false, 'refuses'];
  return lastSentAt ? [true, 'up'] : [undefined, 'nothing sent yet'];
}

/** A database gets one message for each cycle, and the others one for each alert. */
const amount = ({ type }: OutputStatus, count: number): string => counted(count, type === 'influx' ? 'cycle' : 'alert');

const COUNTS = [
  ['Waiting', 'depth'],
  ['Refused', 'refused'],
  ['Set aside', 'parked'],
  ['Dropped', 'dropped'],
] as const;

function receiverState({ receiver, receiving, judging, healthy }: Status): [good: boolean | undefined, string] {
  if (receiver.state === 'starting') return [undefined, 'starting'];
  if (judging && !healthy) return [false, 'often blind'];
  return [healthy, healthy ? 'samples arrive' : receiving ? 'no station is judged' : 'no samples'];
}

function storageState({ storage, openIncidents }: Status): [good: boolean, string] {
  if (storage.fault) return [false, 'cannot write'];
  if (openIncidents.some(({ fault }) => fault === 'disk')) return [false, 'nearly full'];
  return storage.deletions.length > 0 ? [false, 'about to delete'] : [true, 'in order'];
}

export function HealthPage({ status, isLost }: { status: Status; isLost: boolean }): JSX.Element {
  const { receiver, calibration, clock, storage, outputs, lastCycle, probe, heartbeat, configRefusal } = status;
  const isOpen = (fault: string): boolean => status.openIncidents.some((incident) => incident.fault === fault);
  const calibrated = calibration.state === 'valid' || (isOpen('calibration') ? false : undefined);
  // What was well when the probe last answered is not known to be well now.
  const state = (good: boolean | undefined, words: string): JSX.Element => (
    <Badge tone={good === false ? 'blind' : good && !isLost ? 'pass' : 'inconclusive'}>{words}</Badge>
  );
  return (
    <>
      <h1>Probe health{isLost && `, as it was at ${utc(status.time)}`}</h1>
      {configRefusal && (
        <Panel title="Configuration" tools={state(false, 'refused')}>
          {configRefusal.split('\n').map((line) => (
            <p key={line}>{line}</p>
          ))}
        </Panel>
      )}
      {status.judgeFault && (
        <Panel title="Judge" tools={state(false, 'fails')}>
          <p>Samples arrive, but {status.judgeFault}.</p>
        </Panel>
      )}
      <div class="columns">
        <Panel title="Receiver" tools={state(...receiverState(status))}>
          <Facts
            rows={[
              ['Device', receiver.name],
              ['Fault', receiver.fault],
              ['Judged', status.judgedShare && judgedWords(status.judgedShare)],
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
              ['Damage', receiver.damage ? `In the last cycle, ${receiver.damage}` : 'None found'],
              ['Overflows', receiver.overflows],
              ['Restarts', receiver.restarts],
            ]}
          />
          <Glossary terms={['rate', 'cycle', 'clipping', 'overflows']} />
        </Panel>
        <Panel
          title="Calibration"
          tools={state(calibrated, calibration.state === 'other' ? 'none' : calibration.state)}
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
            isOpen('clock')
              ? state(false, 'disagrees')
              : state(clock.sync === 'unknown' ? undefined : clock.sync === 'synchronised', clock.sync)
          }
        >
          <Facts
            rows={[
              ['Time', utc(status.time)],
              ['State', clockWords(clock)],
            ]}
          />
        </Panel>
        <Panel title="Storage" tools={state(...storageState(status))}>
          <Facts
            rows={[
              ['Journal', megabytes(storage.journalBytes)],
              ["Exhibits' samples", megabytes(storage.sampleBytes)],
              ['Free', megabytes(storage.freeBytes)],
              ['Fault', storage.fault],
              ['Held in memory', storage.heldCycles > 0 && `${storage.heldCycles} cycles`],
              ['Waiting', storage.deletions.map(deletionWords).join('. ')],
            ]}
          />
        </Panel>
        <Panel
          title="Heartbeat"
          tools={
            heartbeat?.withheld || heartbeat?.fault
              ? state(false, heartbeat.withheld ? 'withheld' : 'fails')
              : state(heartbeat?.lastSentAt ? true : undefined, heartbeat ? 'on' : 'none')
          }
        >
          {heartbeat ? (
            <Facts
              rows={[
                ['Last sent', heartbeat.lastSentAt ? utc(heartbeat.lastSentAt) : 'not yet'],
                ['Withheld', heartbeat.withheld],
                ['Fault', heartbeat.fault],
              ]}
            />
          ) : (
            <p>None is configured. If this probe dies, it cannot tell anyone.</p>
          )}
          <Glossary terms={['heartbeat']} />
        </Panel>
        <Panel
          title="Signing key"
          tools={
            isOpen('key')
              ? state(false, 'cannot be used')
              : isOpen('exhibit')
                ? state(false, 'an exhibit does not match')
                : state(true, 'in order')
          }
        >
          <p>
            The probe signs its exhibits with it. An operator compares this fingerprint, its SHA-256, with the one in a
            bundle.
          </p>
          <code>{status.signingKey}</code>
        </Panel>
      </div>
      <Panel title="Outputs">
        {outputs.length === 0 ? (
          <p class="quiet">None is configured. The record is in the journal only.</p>
        ) : (
          <Table
            label="Outputs"
            headings={['Output', 'State', ...COUNTS.map(([name]) => name), 'Last sent', 'Fault']}
            numeric={[2, 3, 4, 5]}
          >
            {outputs.map((output) => {
              const { name, downSince, lastSentAt, fault, refusal } = output;
              const incident = status.openIncidents.find(
                (one) => OUTPUT_FAULTS.includes(one.fault) && one.subject === name,
              );
              return (
                <tr key={name}>
                  <th scope="row">{name}</th>
                  <td>
                    {state(...outputState(output))} {downSince && `since ${utc(downSince)}`}
                  </td>
                  {COUNTS.map(([label, key]) => (
                    <td key={key} class="number" data-label={output[key] > 0 ? label : undefined}>
                      {output[key] > 0 && amount(output, output[key])}
                    </td>
                  ))}
                  <td data-label={lastSentAt ? 'Last sent' : undefined}>{lastSentAt && utc(lastSentAt)}</td>
                  <td class="prose">
                    {fault ?? refusal} {incident && <Link to={`/incidents/${incident.id}`}>Its incident</Link>}
                  </td>
                </tr>
              );
            })}
          </Table>
        )}
        {status.streams.map(
          (stream) => stream.fault && <Fault key={stream.name} text={`The daemon's ${streamWords(stream)}.`} />,
        )}
        {status.stranded.map(({ name, messages }) => (
          <Fault
            key={name}
            text={`Output ${name} is no longer configured, and never got ${counted(messages, 'message')}.`}
          />
        ))}
        <Glossary terms={['outbox', 'cycle']} />
      </Panel>
      <p class="quiet">
        Probe {probe.id}
        {probe.latitude !== null && ` at ${probe.latitude}, ${probe.longitude}`} · bemwatch {status.version}
      </p>
    </>
  );
}
