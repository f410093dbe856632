import type { Look } from '../dsp/dwell.js';
import { fromDb, MHZ } from '../units.js';
import type { GainControl } from './gain-control.js';
import type { Hop, LookOnRung } from './hop.js';
import { isOverloaded, quietestOf, type View } from '../measurement/stitching/passband.js';

/** The calibrated noise in dBFS per hertz, where it is known. */
export type KnownNoise = (gainDb: number, hz: number) => number | undefined;

/** The noise changes with frequency, so it is taken from looks no further off than this. */
const NOISE_REACH_HZ = 50 * MHZ;
const LOOK_S = 0.02;
const SCATTER = 1.08;

/** At lower gains, noise from the input is part of what was taken for the converter's. */
const LOWEST_BOUNDING_RUNG = 2;

/** Finds the receiver's noise at each gain, from the quietest tuning or from its calibration. */
export class NoiseSurvey {
  quiet: Hop | undefined;
  /** This cycle's looks at the quietest tuning, by rung. */
  private readonly looks = new Map<number, Look | undefined>();
  /** The quietest level of each of this cycle's looks. A recheck's own looks may all be full of signal. */
  private floors: { rung: number; hz: number; level: number }[] = [];

  constructor(
    private readonly gain: GainControl,
    private readonly usableShare: number,
    private readonly knownNoiseDb?: KnownNoise,
  ) {}

  /** Starts anew from a cycle's first sweep. */
  chooseQuietest(hops: readonly Hop[]): void {
    const { gainsDb } = this.gain.ladder;
    const rated = hops.flatMap((hop) =>
      hop.visits
        .filter(({ look }) => !isOverloaded(look))
        .map(({ look, rung }) => ({ hop, level: quietestOf(look, this.usableShare) / fromDb(gainsDb[rung]) })),
    );
    this.quiet = rated.sort((a, b) => a.level - b.level)[0]?.hop ?? this.quiet;
    this.looks.clear();
    this.floors = [];
  }

  /** The noise in each bin of each look. */
  async noiseOf(all: readonly LookOnRung[]): Promise<View['noise'][]> {
    const { quiet, gain, looks } = this;
    // A look that is full of signal cannot show its own noise, so the quietest tuning is measured at its gain too.
    for (const rung of all.flatMap((one) =>
      one.rung > LOWEST_BOUNDING_RUNG ? [one.rung, one.rung - 1] : [one.rung],
    )) {
      if (!quiet || looks.has(rung)) continue;
      const visited = quiet.visits.find((visits) => visits.rung === rung);
      looks.set(rung, visited?.look ?? (await gain.lookOnRung(quiet.centerHz, rung, LOOK_S)));
    }
    for (const { rung, look } of [...all, ...[...looks].flatMap(([rung, look]) => (look ? [{ rung, look }] : []))]) {
      const level = Math.max(gain.roundingNoise, quietestOf(look, this.usableShare));
      this.floors.push({ rung, hz: look.centerHz, level });
    }
    return all.map(({ rung, look: { centerHz, sampleRateHz, power } }) => {
      const binHz = sampleRateHz / power.length;
      const near = this.floors.filter((floor) => Math.abs(floor.hz - centerHz) <= NOISE_REACH_HZ);
      const on = (wanted: number): number =>
        Math.min(...near.filter((floor) => floor.rung === wanted).map((floor) => floor.level));
      const quietest = Math.min(on(rung), this.mostNoise(rung, on(rung - 1)));
      return (bin) => {
        const knownDb = this.knownNoiseDb?.(gain.ladder.settings[rung], centerHz + (bin - power.length / 2) * binHz);
        return knownDb === undefined ? quietest : Math.max(gain.roundingNoise, fromDb(knownDb) * binHz);
      };
    });
  }

  /** Noise rises no faster than the gain. Where the quietest place does, it holds the front end's distortion. */
  private mostNoise(rung: number, below: number): number {
    const { converterNoise, ladder } = this.gain;
    if (rung <= LOWEST_BOUNDING_RUNG || converterNoise === undefined) return Number.POSITIVE_INFINITY;
    const { db, variance } = ladder.step(rung - 1);
    return converterNoise + Math.max(0, SCATTER * below - converterNoise) * fromDb(db + 2 * Math.sqrt(variance));
  }
}
