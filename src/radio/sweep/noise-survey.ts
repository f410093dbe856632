import type { Look } from '../../dsp/look.js';
import { fromDb, MHZ } from '../../units.js';
import type { GainControl } from './gain-control.js';
import type { Hop } from './hop.js';
import { isOverloaded, quietestOf, type View } from './view.js';

interface LookOnRung {
  look: Look;
  rung: number;
}

/** The calibrated noise in dBFS per hertz, where it is known. */
export type KnownNoise = (gainDb: number, hz: number) => number | undefined;

/** The noise changes with frequency, so it is taken from looks no further off than this. */
const NOISE_REACH_HZ = 50 * MHZ;
const LOOK_S = 0.02;

/** Finds the receiver's noise at each gain, from the quietest tuning or from its calibration. */
export class NoiseSurvey {
  quiet: Hop | undefined;
  /** This cycle's looks at the quietest tuning, by rung. */
  private readonly looks = new Map<number, Look | undefined>();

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
  }

  /** The noise in each bin of each look. */
  async noiseOf(all: readonly LookOnRung[]): Promise<View['noise'][]> {
    const { quiet, gain, looks } = this;
    // A look that is full of signal cannot show its own noise, so the quietest tuning is measured at its gain too.
    for (const { rung } of all) {
      if (!quiet || looks.has(rung)) continue;
      const visited = quiet.visits.find((visits) => visits.rung === rung);
      looks.set(rung, visited?.look ?? (await gain.lookOnRung(quiet.centerHz, rung, LOOK_S)));
    }
    const floors = [...all, ...[...looks].flatMap(([rung, look]) => (look ? [{ rung, look }] : []))].map(
      ({ rung, look }) => ({
        rung,
        hz: look.centerHz,
        level: Math.max(gain.roundingNoise, quietestOf(look, this.usableShare)),
      }),
    );
    return all.map(({ rung, look: { centerHz, sampleRateHz, power } }) => {
      const binHz = sampleRateHz / power.length;
      const near = floors.filter((floor) => floor.rung === rung && Math.abs(floor.hz - centerHz) <= NOISE_REACH_HZ);
      const quietest = Math.min(...near.map((floor) => floor.level));
      return (bin) => {
        const knownDb = this.knownNoiseDb?.(gain.ladder.gainsDb[rung], centerHz + (bin - power.length / 2) * binHz);
        return knownDb === undefined ? quietest : Math.max(gain.roundingNoise, fromDb(knownDb) * binHz);
      };
    });
  }
}
