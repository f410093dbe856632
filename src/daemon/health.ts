import type { Status } from '../api/probe.js';
import type { Config } from '../config/load.js';
import type { ProbeCheck } from '../incidents/tracker.js';
import type { Fields } from '../outputs/points.js';
import { formatRange, round, span } from '../units.js';
import { VERDICTS, type WindowResult } from '../verdict/types.js';
import type { Gap, Measured } from './source.js';

/** An output counts as down after this many failed attempts in a row. */
const DOWN_AFTER_FAILURES = 3;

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

export function probeChecks(
  status: Status,
  config: Config,
  outcome: Measured | Gap,
  losses: readonly string[],
): ProbeCheck[] {
  const { freeBytes, fault } = status.storage;
  const megabytes = Math.round(freeBytes / 1e6);
  const disk = fault
    ? `The journal cannot be written: ${fault}. ${megabytes} MB is free.`
    : freeBytes < config.storage.minFree &&
      `Only ${megabytes} MB is free, so the journal has stopped growing. Make room.`;
  const lostDetail = losses.map((loss) => `${loss[0].toUpperCase()}${loss.slice(1)}.`).join(' ');
  return [
    ...('gap' in outcome
      ? [{ fault: 'no-samples' as const, detail: `${outcome.gap[0].toUpperCase()}${outcome.gap.slice(1)}` }]
      : [
          { fault: 'no-samples' as const },
          { fault: 'overload' as const, detail: overloadDetail(outcome) },
          { fault: 'calibration' as const, detail: calibrationDetail(status, config, outcome) },
        ]),
    { fault: 'disk', detail: disk || undefined },
    { fault: 'data-lost', detail: lostDetail || undefined, urgent: true },
    ...status.outputs
      .filter(({ failures }) => failures === 0 || failures >= DOWN_AFTER_FAILURES)
      .map(({ name, failures, fault: cause, depth }) => ({
        fault: 'output' as const,
        subject: name,
        detail: failures > 0 ? `Output ${name} is down: ${cause}. ${depth} message(s) wait in its outbox.` : undefined,
      })),
  ];
}

/** The fields of `probe_health`. */
export function healthFields(status: Status, outcome: Measured | Gap): Fields {
  const { receiver, outputs, clock, storage, probe, openIncidents } = status;
  const total = (key: 'depth' | 'setAside' | 'dropped'): number =>
    outputs.reduce((sum, output) => sum + output[key], 0);
  const windows: WindowResult[] = 'gap' in outcome ? [] : outcome.judgements.flatMap((judgement) => judgement.windows);
  const worst = openIncidents.map(({ verdict }) => (verdict === 'blind' ? 1 : VERDICTS.indexOf(verdict)));
  return {
    receiver_up: +!('gap' in outcome),
    sample_rate: 'gap' in outcome ? 0 : (receiver.sampleRateHz ?? 0),
    analysed_rate: receiver.analysedPerS,
    overflows: receiver.overflows,
    clipped_share: receiver.clippedShare,
    restarts: receiver.restarts,
    outbox_depth: total('depth'),
    set_aside: total('setAside'),
    dropped: total('dropped'),
    clock_state: clock.sync,
    clock_synced: clock.sync === 'unknown' ? -1 : +(clock.sync === 'synchronised'),
    clock_jumps: clock.jumps,
    cycle_s: round(outcome.durationS, 3),
    judged_windows: windows.filter(({ verdict }) => verdict !== null && verdict !== 'inconclusive').length,
    open_incidents: openIncidents.length,
    status_code: Math.max(0, ...worst),
    disk_free_bytes: storage.freeBytes,
    journal_bytes: storage.journalBytes,
    latitude: probe.latitude,
    longitude: probe.longitude,
  };
}
