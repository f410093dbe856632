import type { Dwell } from '../dsp/dwell.js';
import { isOverloaded, quietestOf } from '../measurement/stitching/passband.js';
import type { ScaledDwell } from '../measurement/stitching/segment.js';
import { fromDb, MHZ } from '../units.js';
import type { GainControl } from './gain-control.js';
import { type DwellAtGain, type Hop, SHORTEST_DWELL_S } from './hop.js';

/** The calibrated noise in dBFS per hertz, where it is known. */
export type KnownNoise = (gainDb: number, hz: number) => number | undefined;

/** The noise changes with frequency, so it is taken from dwells no further off than this. */
const NOISE_REACH_HZ = 50 * MHZ;

/** The quietest stretch of a dwell reads up to this far under the noise. */
const SCATTER = 1.08;

/** At lower gains, noise from the input is part of what was taken for the converter's. */
const LOWEST_BOUNDING_INDEX = 2;

/** Finds the receiver's noise at each gain, from the quietest tuning or from its calibration. */
export class NoiseSurvey {
  quiet: Hop | undefined;
  /** This cycle's dwells at the quietest tuning, by gain. */
  private readonly dwells = new Map<number, Dwell | undefined>();
  /** The quietest level of each of this cycle's dwells. A recheck's own dwells may all be full of signal. */
  private floors: { gainIndex: number; hz: number; level: number }[] = [];

  constructor(
    private readonly gain: GainControl,
    private readonly usableShare: number,
    private readonly knownNoiseDb?: KnownNoise,
  ) {}

  /** Starts anew from a cycle's first sweep. */
  chooseQuietest(hops: readonly Hop[]): void {
    const { gainsDb } = this.gain.table;
    const rated = hops.flatMap((hop) =>
      hop.visits
        .filter(({ dwell }) => !isOverloaded(dwell))
        .map(({ dwell, gainIndex }) => ({
          hop,
          level: quietestOf(dwell, this.usableShare) / fromDb(gainsDb[gainIndex]),
        })),
    );
    this.quiet = rated.sort((a, b) => a.level - b.level)[0]?.hop ?? this.quiet;
    this.dwells.clear();
    this.floors = [];
  }

  /** The noise in each bin of each dwell. */
  async noiseOf(all: readonly DwellAtGain[]): Promise<ScaledDwell['noise'][]> {
    const { quiet, gain, dwells } = this;
    // A dwell that is full of signal cannot show its own noise, so the quietest tuning is measured at its gain too.
    for (const gainIndex of all.flatMap((one) =>
      one.gainIndex > LOWEST_BOUNDING_INDEX ? [one.gainIndex, one.gainIndex - 1] : [one.gainIndex],
    )) {
      if (!quiet || dwells.has(gainIndex)) continue;
      const visited = quiet.visits.find((visits) => visits.gainIndex === gainIndex);
      dwells.set(gainIndex, visited?.dwell ?? (await gain.dwellAtGain(quiet.centerHz, gainIndex, SHORTEST_DWELL_S)));
    }
    for (const { gainIndex, dwell } of [
      ...all,
      ...[...dwells].flatMap(([gainIndex, dwell]) => (dwell ? [{ gainIndex, dwell }] : [])),
    ]) {
      const level = Math.max(gain.roundingNoise, quietestOf(dwell, this.usableShare));
      this.floors.push({ gainIndex, hz: dwell.centerHz, level });
    }
    return all.map(({ gainIndex, dwell: { centerHz, sampleRateHz, power } }) => {
      const binHz = sampleRateHz / power.length;
      const near = this.floors.filter((floor) => Math.abs(floor.hz - centerHz) <= NOISE_REACH_HZ);
      const on = (wanted: number): number =>
        Math.min(...near.filter((floor) => floor.gainIndex === wanted).map((floor) => floor.level));
      const quietest = Math.min(on(gainIndex), this.mostNoise(gainIndex, on(gainIndex - 1)));
      return (bin) => {
        const knownDb = this.knownNoiseDb?.(
          gain.table.settings[gainIndex],
          centerHz + (bin - power.length / 2) * binHz,
        );
        return knownDb === undefined ? quietest : Math.max(gain.roundingNoise, fromDb(knownDb) * binHz);
      };
    });
  }

  /** Noise rises no faster than the gain. Where the quietest place does, it holds the front end's distortion. */
  private mostNoise(gainIndex: number, below: number): number {
    const { converterNoise, table } = this.gain;
    if (gainIndex <= LOWEST_BOUNDING_INDEX || converterNoise === undefined) return Number.POSITIVE_INFINITY;
    const { db, variance } = table.step(gainIndex - 1);
    return converterNoise + Math.max(0, SCATTER * below - converterNoise) * fromDb(db + 2 * Math.sqrt(variance));
  }
}
