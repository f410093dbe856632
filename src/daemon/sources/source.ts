import type { Config } from '../../config/load.js';
import type { Sampled } from '../../exhibits/samples.js';
import type { CalibrationState, Setting } from '../../incidents/evidence.js';
import type { Observation } from '../../measurement/observation.js';
import type { TakeOrder } from '../../measurement/take.js';
import type { Request, Tally } from '../../measurement/tally.js';
import type { StreamCounts } from '../../sweep/gain-control.js';
import type { Schedule } from '../../sweep/schedule.js';
import type { Clock } from '../../system/clock.js';
import type { Logger } from '../../system/log.js';
import type { Watched } from './watched.js';

/** What one period has shown. */
export interface Gathered {
  tally: Tally;
  /** Its spectrum with the short-time power, for the occupancy and the waterfall. */
  observation: Observation;
  /** Names all that the tally's scale rests on. Missing if it cannot be added to others. */
  basis?: string;
  unit: string;
  /** The time that a recording gives itself. Otherwise the cycle is stamped with the present. */
  timeMs?: number;
  durationS: number;
  counts: StreamCounts;
  watched?: Watched;
}

/** A time without verdicts, and why. */
export interface Gap {
  gap: string;
  /** Samples came, but judging them failed. Otherwise the receiver gave nothing. */
  isJudgeFault?: boolean;
  /** The source can do nothing about it, so the watchdog is left to restart all. */
  isStuck?: boolean;
  durationS: number;
}

/** The period was broken off while it was measured again. Its verdicts would lack the findings that were to be proven. */
export class PeriodLost extends Error {
  /** `gap` is the receiver's fault. There is none if the signal has fired. */
  constructor(readonly gap: string | null) {
    super(gap ?? 'the source was stopped');
  }
}

export interface SourceState {
  state: 'starting' | 'up' | 'down';
  name: string;
  fault: string | null;
  sampleRateHz: number | null;
  restarts: number;
  simulated: boolean;
  /** What was wrong with the last cycle's samples, and where. */
  damage?: string;
  /** What a live receiver is doing, such as "sweeping, 12 of 54". */
  activity?: string;
  /** When samples last came, on the monotonic clock. */
  progressAtMs: number | undefined;
}

export interface SourceContext {
  clock: Clock;
  log: Logger;
  signal: AbortSignal;
  /** Called whenever the work moves on, even if only to the next attempt. */
  onProgress(): void;
}

/** Gives the daemon the tally of one period after another. */
export interface Source {
  readonly state: SourceState;
  /**
   * Nothing when there is no more, or once the signal has fired. Throws an InputError if the configuration asks for
   * what the source cannot do; any later fault is a gap.
   */
  next(config: Config, schedule: Schedule): Promise<Gathered | Gap | undefined>;
  /**
   * More of the last period. Nothing if it has no more to give on this request. Throws a PeriodLost if the receiver
   * fails or the signal fires. A recording has no such thing.
   */
  remeasure?(request: Request): Promise<Pick<Gathered, 'tally' | 'counts'> | undefined>;
  /** Nothing more will be asked of the last period. `counts` are those of all of it. */
  endPeriod?(counts: StreamCounts): void;
  /** Does what can be done before the first period, and throws an InputError as `next` would. */
  prepare?(): Promise<void>;
  /** Samples for an exhibit: the last period's, or new ones at its settings. Nothing if the source has only spectra. */
  samples(order: TakeOrder, config: Config): Promise<Sampled | undefined>;
  settings(): Record<string, Setting>;
  calibration(): CalibrationState;
  close(): Promise<void>;
}

export const NO_CALIBRATION: CalibrationState = {
  state: 'none',
  noiseMeasuredAt: null,
  levelMeasuredAt: null,
  expiresAt: null,
};

/** An offset in the configuration stands in for a level calibration. */
export function withConfiguredOffset(observation: Observation, { calibration: { dbmOffset } }: Config): Observation {
  return dbmOffset === undefined ? observation : { ...observation, dbmOffsetDb: () => dbmOffset };
}
