import type { Status } from '../api/probe.js';
import type { Config } from '../config/load.js';
import type { ProbeFault } from '../incidents/incident.js';
import type { Heartbeat } from '../outputs/heartbeat.js';
import type { Cycle } from '../store/cycle.js';
import type { JournalKeeper } from '../store/keeper.js';
import type { Clock, ClockWatch } from '../system/clock.js';
import type { Outlet } from '../system/outlet.js';
import { round } from '../units.js';
import { VERSION } from '../version.js';
import type { Deliveries } from './deliveries.js';
import type { Measured } from './judging.js';
import type { Recorder } from './recorder.js';
import type { Source } from './sources/source.js';
import { stationFacts } from './station-facts.js';

/** The last cycle that was measured. `atMs` is on the monotonic clock. */
export interface LastCycle {
  cycle: Cycle;
  measured: Measured;
  config: Config;
  atMs: number;
}

export type StreamTotals = Pick<Status, 'cycles'> &
  Pick<Status['receiver'], 'overflows' | 'analysedPerS' | 'clippedShare' | 'damagedShare'>;

interface Parts {
  config: Config;
  last: LastCycle | undefined;
  source: Source;
  stream: StreamTotals;
  deliveries: Deliveries;
  recorder: Recorder;
  heartbeat: Heartbeat | undefined;
  keeper: JournalKeeper;
  clock: Clock;
  clockWatch: ClockWatch;
  refusal: string | null;
  outlets: readonly Outlet[];
}

/** Besides two cycles, this long without samples makes a probe unhealthy. */
const SLACK_S = 10;

/** The faults that can keep a probe with samples from judging. */
const BLINDING: readonly (ProbeFault | null)[] = [
  'no-signal',
  'station-lost',
  'watch-lost',
  'overload',
  'calibration',
  'judge',
];

export function statusOf(parts: Parts): Status {
  const { config, last, source, deliveries, recorder, clock } = parts;
  const ageS = (atMs: number): number => round((clock.steadyMs() - atMs) / 1000, 1);
  const { progressAtMs, simulated, ...receiver } = source.state;
  const { id, name = null, latitude = null, longitude = null } = config.probe;
  const { cycles, ...counts } = parts.stream;
  // No cycle runs while an exhibit is made.
  const { work } = recorder.exhibitor;
  const workS = work ? (work.progressAtMs - work.sinceMs) / 1000 : 0;
  const staleAfterS = 2 * Math.max(config.scan.period, last?.measured.durationS ?? 0) + SLACK_S + workS;
  const receiving = receiver.state === 'up' && progressAtMs !== undefined && ageS(progressAtMs) <= staleAfterS;
  const judging = receiving && recorder.isJudging;
  const openIncidents = recorder.tracker.open();
  const outputs = deliveries.status();
  const [offsetS] = outputs.flatMap(({ clockOffsetS }) => clockOffsetS ?? []).sort((a, b) => Math.abs(b) - Math.abs(a));
  return {
    probe: { id, name, latitude, longitude },
    version: VERSION,
    time: clock.isoTime(),
    // Until its source has said, a probe that has just started is what it was.
    simulated: simulated || (!last && openIncidents.some((incident) => incident.simulated)),
    receiving,
    judging,
    healthy:
      !recorder.isPatchy && (judging || (receiving && !openIncidents.some(({ fault }) => BLINDING.includes(fault)))),
    judgedShare: recorder.coverage.judged(),
    judgeFault: recorder.judgeFault,
    configRefusal: parts.refusal,
    periodS: config.scan.period,
    cycles,
    lastCycle: last
      ? {
          time: new Date(last.cycle.timeMs).toISOString(),
          ageS: ageS(last.atMs),
          durationS: last.cycle.durationS,
          staleAfterS,
        }
      : null,
    receiver: { ...receiver, unit: last?.measured.unit ?? 'dBFS', ...counts },
    calibration: source.calibration(),
    clock: { ...parts.clockWatch.state(), offsetS },
    storage: { ...parts.keeper.state(), sampleBytes: parts.keeper.tryRead(() => recorder.exhibits.shelf.bytes, 0) },
    outputs,
    stranded: deliveries.stranded(),
    heartbeat: parts.heartbeat?.state ?? null,
    streams: parts.outlets.map(({ state }) => ({ ...state })),
    stations: config.stations.map(stationFacts),
    watches: recorder.watching.status(config),
    plan: { operators: config.plan.operators, source: config.plan.presetSource ?? null },
    openIncidents,
    holds: recorder.tracker.state.holds,
    signingKey: recorder.exhibits.key.key.fingerprint,
    incidentChanges: recorder.publisher.incidentChanges,
  };
}
