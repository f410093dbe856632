import type { Status } from '../api/probe.js';
import { type Fields, incidentCode } from '../outputs/points.js';
import { round } from '../units.js';
import type { ConfigHashes } from './health-hashes.js';
import type { Measured } from './judging.js';
import type { Gap } from './sources/source.js';

/** 1.2.3 is 1,002,003, so that a query can tell which is older. */
const versionNumber = (version: string): number =>
  version.split(/\D/, 3).reduce((number, part) => 1000 * number + Number(part), 0);

/** The fields of `probe_health`. */
export function healthFields(status: Status, outcome: Measured | Gap, hashes: ConfigHashes): Fields {
  const { receiver, outputs, clock, storage, probe, openIncidents } = status;
  const total = (key: 'depth' | 'refused' | 'parked' | 'setAside' | 'dropped'): number =>
    outputs.reduce((sum, output) => sum + output[key], 0);
  const judgements = 'gap' in outcome ? [] : outcome.judgements;
  const windows = judgements.flatMap((judgement) => judgement.windows);
  const hasSamples = !('gap' in outcome) || outcome.isJudgeFault === true;
  return {
    receiver_up: +hasSamples,
    judging: +status.judging,
    judged_share: status.judgedShare?.share,
    stations_heard: judgements.filter(({ signal }) => signal.heard).length,
    sample_rate: hasSamples ? (receiver.sampleRateHz ?? 0) : 0,
    analysed_rate: receiver.analysedPerS,
    overflows: receiver.overflows,
    clipped_share: receiver.clippedShare,
    damaged_share: receiver.damagedShare,
    restarts: receiver.restarts,
    clock_error_ppm: 'gap' in outcome ? null : outcome.observation.clockErrorPpm,
    outbox_depth: total('depth'),
    refused: total('refused'),
    parked: total('parked'),
    set_aside: total('setAside'),
    dropped: total('dropped'),
    clock_state: clock.sync,
    clock_synced: clock.sync === 'unknown' ? -1 : +(clock.sync === 'synchronised'),
    clock_jumps: clock.jumps,
    clock_offset_s: clock.offsetS,
    cycle_s: round(outcome.durationS, 3),
    judged_windows: windows.filter(({ verdict }) => verdict !== null && verdict !== 'inconclusive').length,
    open_incidents: openIncidents.length,
    blind_incidents: openIncidents.filter(({ verdict }) => verdict === 'blind').length,
    status_code: Math.max(0, ...openIncidents.map(incidentCode)),
    holds: status.holds.length,
    disk_free_bytes: storage.freeBytes,
    journal_up: +!storage.fault,
    journal_bytes: storage.journalBytes,
    version: status.version,
    version_number: versionNumber(status.version),
    config_hash: hashes.config,
    config_number: Number.parseInt(hashes.config, 16),
    policy_hash: hashes.policy,
    policy_number: Number.parseInt(hashes.policy, 16),
    config_refused: +(status.configRefusal !== null),
    latitude: probe.latitude,
    longitude: probe.longitude,
  };
}
