// How a source hears the watched ranges, and looks for new cells.
import { findCells } from '../../cells/search.js';
import type { Config } from '../../config/load.js';
import { SNAPSHOT_S, type Snapshot, usableBand } from '../../dsp/snapshot.js';
import { sum } from '../../dsp/statistics.js';
import { slotsOf } from '../../mask/band.js';
import { downlinkRanges } from '../../mask/plan.js';
import { meanOver, type Observation } from '../../measurement/observation.js';
import { SWEEP_TRAITS } from '../../measurement/stitching/passband.js';
import type { TunerInfo } from '../../receivers/tuner.js';
import { observeDwells } from '../../recordings/observe-dwells.js';
import type { Listening } from '../../sweep/listening.js';
import { tuningsForSurvey } from '../../sweep/snapshot-tunings.js';
import { contains, MHZ, middleHz, overlaps, type Range, round, toDb } from '../../units.js';
import type { Searched } from '../../watch/cells.js';
import { floorsOf } from '../../watch/floors.js';
import type { Heard } from '../../watch/watch.js';

export interface Watched {
  /** One for each watch. Missing in a cycle that has no time for them. */
  ranges?: (Heard & { observation: Observation })[];
  searched?: Searched;
}

/** The watches get this share of the stations' time, so that those are slowed by under a quarter. */
const WATCH_SHARE = 0.2;

/** A search for cells costs about a second of a small box's time. */
const SEARCH_EVERY_S = 60;

const searchEveryS = ({ watch }: Config): number => Math.min(SEARCH_EVERY_S, ...watch.map(({ learnS }) => learnS / 4));

function downlinksOf({ stations, plan }: Config): Range[] {
  const all = (stations.length > 0 ? stations.map(({ mask }) => mask.plan) : [plan]).flatMap(downlinkRanges);
  return [...new Map(all.map((range) => [range.lowHz, range])).values()];
}

const searchIn = (snapshot: Snapshot, config: Config): Searched => ({
  centerHz: snapshot.centerHz,
  cells: findCells([snapshot], config.source.engine).cells.filter(({ centerHz }) =>
    downlinksOf(config).some((range) => contains(range, { lowHz: centerHz, highHz: centerHz })),
  ),
});

const strongest = (levels: number[]): number | undefined =>
  levels.some((level) => level > 0) ? round(toDb(Math.max(...levels.filter((level) => level > 0))), 1) : undefined;

export class RecordedWatch {
  private dueS = 0;

  next(observation: Observation, seconds: number, config: Config): Watched {
    const { lowHz, binHz, power, overloaded, snapshots = [] } = observation;
    const slots = downlinksOf(config)
      .flatMap(slotsOf)
      .filter((slot) => !config.watch.some(({ range }) => overlaps(range, slot)));
    const heard = {
      observation,
      floors: floorsOf(observation),
      basis: observation.swept ? `trace ${binHz}` : `${lowHz} ${binHz}`,
      lessGainDb: 0,
      isClipped: overloaded?.includes(1) ?? false,
      witnessDb: strongest(slots.map((slot) => (meanOver(observation, power, slot) * MHZ) / binHz)),
    };
    const snapshot = snapshots.find((one) => downlinksOf(config).some((range) => overlaps(range, usableBand(one))));
    const isDue = this.dueS <= 0;
    this.dueS += (isDue ? searchEveryS(config) : 0) - seconds;
    this.dueS = Math.max(this.dueS, -seconds);
    return {
      ranges: config.watch.map(() => heard),
      searched: isDue && snapshot ? searchIn(snapshot, config) : undefined,
    };
  }
}

export class LiveWatch {
  private creditS = 0;
  private searchedS = Number.NEGATIVE_INFINITY;
  private searches = 0;

  constructor(
    readonly listening: Listening,
    private readonly info: TunerInfo,
    private readonly basis: string,
    private readonly nowS: () => number,
  ) {}

  /** A slow receiver saves up for one round over several cycles. `gainsDb` are those at which the ranges were learnt. */
  async next(config: Config, stationsS: number, gainsDb: readonly (number | undefined)[] = []): Promise<Watched> {
    const { listening, info, nowS } = this;
    const startS = nowS();
    const allowedS = config.stations.length > 0 ? WATCH_SHARE * stationsS : config.scan.period;
    this.creditS = config.stations.length > 0 ? Math.min(allowedS, this.creditS + allowedS) : allowedS;
    if (this.creditS <= 0) return {};
    const searched = startS - this.searchedS >= searchEveryS(config) ? await this.search(config) : undefined;
    const witnessesHz = downlinksOf(config)
      .flatMap(slotsOf)
      .filter((_, at) => at % 2 === 0)
      .map(middleHz)
      .filter((hz) => this.reaches(hz))
      .slice(0, 3);
    const ranges = [];
    for (const [at, { range }] of config.watch.entries()) {
      const untilS = startS + (0.9 * this.creditS * (at + 1)) / config.watch.length;
      const { dwells, ...rest } = await listening.listen(range, gainsDb[at], untilS, witnessesHz);
      const witnesses = await listening.glance(witnessesHz, rest.gainDb);
      const observation = observeDwells(dwells);
      ranges.push({
        ...rest,
        observation: { ...observation, snapshots: undefined },
        floors: floorsOf(observation),
        basis: `${this.basis} ${rest.gainDb}`,
        witnessDb: strongest(witnesses.map(({ power }) => (sum(power) * MHZ) / info.sampleRateHz)),
      });
    }
    this.creditS -= nowS() - startS;
    return { ranges, searched };
  }

  private reaches(hz: number): boolean {
    return contains(this.info.tuning, { lowHz: hz, highHz: hz });
  }

  /** One tuning at a time. */
  private async search(config: Config): Promise<Searched | undefined> {
    const usableHz = SWEEP_TRAITS.usableShare * this.info.sampleRateHz;
    const tunings = downlinksOf(config)
      .flatMap((range) => tuningsForSurvey(range, usableHz))
      .filter((hz) => this.reaches(hz));
    this.searchedS = this.nowS();
    const snapshot =
      tunings.length > 0 && (await this.listening.snapshot(tunings[this.searches++ % tunings.length], SNAPSHOT_S));
    return snapshot ? searchIn(snapshot, config) : undefined;
  }
}
