// The probe's own faults. Whether it hears its stations is in incidents/hearing.ts.
import type { Status } from '../api/probe.js';
import type { Config } from '../config/load.js';
import type { ProbeCheck } from '../incidents/track.js';
import { LARGE_OFFSET_S } from '../outputs/server-clock.js';
import { MOST_HELD } from '../store/pending.js';
import { formatRange, span } from '../units.js';
import { offsetWords } from '../wording/incidents.js';
import { counted } from '../wording/verdicts.js';
import { DOWN_AFTER_FAILURES } from './deliveries.js';
import type { Measured } from './judging.js';
import { sentence } from './keeping-checks.js';
import type { Gap } from './sources/source.js';

/** An alert must fit a chat message. The log has the whole of it. */
const MOST_QUOTED_CHARS = 600;

/** One failure is no outage, and no sign of health either. */
const isKnown = ({ failures }: { failures: number }): boolean => failures === 0 || failures >= DOWN_AFTER_FAILURES;

/** Overload far from the block, as from a television mast, does not blind the probe to what it is there for. */
function overloadDetail({ judgements }: Measured): string | undefined {
  const lost = judgements.flatMap(({ windows }) =>
    windows.filter(
      ({ reason, element }) =>
        reason === 'overload' && (element === 'transitional' || element === 'in-block' || element === 'guard-band'),
    ),
  );
  const near = lost.some(({ element, per }) => element !== 'guard-band' || per === 'terminal');
  return near
    ? `The receiver clips, so windows in ${formatRange(span(lost))} MHz cannot be judged. Lower source.gain, set it to auto, or add an attenuator.`
    : undefined;
}

function calibrationDetail({ calibration }: Status, config: Config, { observation }: Measured): string | undefined {
  if (calibration.state === 'expired')
    return `The calibration expired on ${calibration.expiresAt?.slice(0, 10)} and is no longer used. Run bemwatch calibrate.`;
  if (calibration.state === 'damaged')
    return 'calibration.json cannot be read. Move it away and run bemwatch calibrate.';
  const isNeeded = config.stations.some(({ method }) => method.type === 'distance' || method.type === 'couplingLoss');
  if (!isNeeded || observation.dbmOffsetDb) return undefined;
  const cause =
    calibration.state === 'other'
      ? 'The stored calibration is for another device or other settings'
      : 'There is no level calibration';
  return `${cause}, and the distance and couplingLoss methods need one. Run bemwatch calibrate with a known source.`;
}

function diskCheck({ storage: { freeBytes, fault } }: Status, config: Config): ProbeCheck {
  const free = `${Math.round(freeBytes / 1e6)} MB is free`;
  if (fault) {
    const detail = `The journal cannot be written: ${fault}. ${free}. Alerts and points still go out, from memory. Up to ${MOST_HELD.cycles} cycles are held for the disk, and a restart loses them. Make room, or replace the card.`;
    return { fault: 'disk', state: 'failing', detail };
  }
  const isFull = freeBytes < config.storage.minFree;
  return { fault: 'disk', ...(isFull && { detail: `Only ${free}, so the journal has stopped growing. Make room.` }) };
}

function configCheck({ configRefusal }: Status): ProbeCheck {
  if (configRefusal === null) return { fault: 'config' };
  const quoted = configRefusal.slice(0, MOST_QUOTED_CHARS);
  const detail = `The probe runs on its last good configuration, not on the one in its file. Mend that and reload. It was refused for this: ${quoted}`;
  return { fault: 'config', detail, state: quoted, urgent: true };
}

function clockChecks({ outputs, clock }: Status): ProbeCheck[] {
  const readings = outputs.flatMap(({ name, clockOffsetS }) => (clockOffsetS === null ? [] : { name, clockOffsetS }));
  const off = readings.filter(({ clockOffsetS }) => Math.abs(clockOffsetS) >= LARGE_OFFSET_S);
  const canTell = outputs.some(({ type }) => type === 'influx' || type === 'alertmanager');
  // Just after a start, no server has told its time yet.
  if (off.length === 0) return readings.length > 0 || !canTell ? [{ fault: 'clock' }] : [];
  const offsets = off.map(({ name, clockOffsetS }) => `${offsetWords(clockOffsetS)} that of ${name}`).join(', and ');
  const remedy =
    clock.sync === 'synchronised'
      ? "The probe's is synchronised, so set the server's."
      : "Points and Alertmanager's alerts are moved to the server's time, but the journal and the evidence have the probe's. Turn on NTP.";
  return [{ fault: 'clock', detail: `The probe's clock is ${offsets}. ${remedy}` }];
}

function outputChecks({ outputs, stranded, heartbeat, openIncidents }: Status): ProbeCheck[] {
  const down = outputs.filter(isKnown).map(({ name, failures, fault, behind, depth, downSince }): ProbeCheck => {
    const waiting = `${depth} message(s) wait in its outbox`;
    const detail =
      failures > 0
        ? `Output ${name} is down: ${fault}. ${waiting}.`
        : `Output ${name} cannot keep up: ${waiting}, and it takes them no faster than they come. Check the server and the uplink, or raise its timeout or scan.period.`;
    return {
      fault: 'output',
      subject: name,
      since: downSince ?? undefined,
      ...((failures > 0 || behind) && { detail }),
    };
  });
  const undelivered = [
    ...outputs.map(({ name, refused, parked, refusal }): ProbeCheck => {
      const fates = [
        refused > 0 && `${counted(refused, 'message')} will be tried until the server is mended.`,
        parked > 0 && `Set aside: ${counted(parked, 'message')}. Mend the cause, and run bemwatch alerts resend.`,
      ].filter(Boolean);
      const detail = `Output ${name} has refused messages: ${refusal}. ${fates.join(' ')}`;
      const state = parked > 0 ? 'set aside' : undefined;
      return { fault: 'undelivered', subject: name, ...(fates.length > 0 && { detail, state, urgent: parked > 0 }) };
    }),
    ...stranded.map(({ name, messages }): ProbeCheck => {
      const detail = `Output ${name} is no longer configured, and never got ${counted(messages, 'message')}. Put it back, or run bemwatch alerts resend with --to or --discard.`;
      return { fault: 'undelivered', subject: name, detail, urgent: true };
    }),
  ];
  // A queue that is gone holds nothing any more.
  const emptied = openIncidents.flatMap(({ fault, subject }) =>
    fault === 'undelivered' && subject !== null && undelivered.every((check) => check.subject !== subject)
      ? { fault, subject }
      : [],
  );
  const detail = `The heartbeat cannot be sent: ${heartbeat?.fault}. Its service will take this probe for dead.`;
  const beat: ProbeCheck[] =
    heartbeat && isKnown(heartbeat) ? [{ fault: 'heartbeat', ...(heartbeat.failures > 0 && { detail }) }] : [];
  return [...down, ...undelivered, ...emptied, ...beat];
}

function gapChecks({ gap, isJudgeFault }: Gap): ProbeCheck[] {
  if (!isJudgeFault) return [{ fault: 'no-samples', detail: sentence(gap) }];
  const detail = `${sentence(gap.slice(0, MOST_QUOTED_CHARS))}. The receiver works: this is a fault in bemwatch. Please report it, with this message and the configuration.`;
  return [{ fault: 'no-samples' }, { fault: 'judge', detail }];
}

export function probeChecks(status: Status, config: Config, outcome: Measured | Gap): ProbeCheck[] {
  return [
    ...('gap' in outcome
      ? gapChecks(outcome)
      : [
          { fault: 'no-samples' as const },
          { fault: 'judge' as const },
          { fault: 'overload' as const, detail: overloadDetail(outcome) },
          { fault: 'calibration' as const, detail: calibrationDetail(status, config, outcome) },
        ]),
    diskCheck(status, config),
    configCheck(status),
    ...clockChecks(status),
    ...outputChecks(status),
  ];
}
