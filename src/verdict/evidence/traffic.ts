// What rises and falls with the station's own power is the station's, with any number of antennas and on any path.

import { unsteadyRoundingPerHz } from '../../dsp/dither.js';
import { STRIP_HZ } from '../../dsp/framing.js';
import { mean, sum } from '../../dsp/statistics.js';
import type { Look } from '../../measurement/tally.js';
import { DEFAULT_UNCERTAINTY_DB, SIGMAS } from '../../measurement/uncertainty.js';
import { fromDb, intersection, MHZ, middleHz, overlaps, type Range, span, widthHz } from '../../units.js';
import { powerIn, quietestDensity } from '../air.js';
import { about, type Carrier, RIPPLE, WORST_REGROWTH } from '../carriers.js';
import { distanceHz, edgesTowards, GROWTH, regrowthOf } from '../leakage.js';
import { CUBE } from '../linearity.js';
import type { Evidence, Site, Subject } from './evidence.js';
import {
  distortionOf,
  framesIn,
  meanOf,
  ofKind,
  readFrom,
  stripHz,
  stripsOf,
  under,
  type View,
  viewsOf,
} from './frames.js';

/** Chosen: the most that is left of the carrier's image once the receiver's mean imbalance has been taken out. */
const IMAGE_LEFT = fromDb(-40);

/** Chosen: a cell this far under the station may be on its frequency and not have been found. */
const UNFOUND_CELL = fromDb(-12);

/** Derived: a fault may have come and gone while the station never rested. The guard band covers an error of this ratio. */
const MOST_EXTENDED = fromDb(DEFAULT_UNCERTAINTY_DB);

/**
 * Derived: a neighbour leaves its guard band empty even while it sends, so the strips nearest to the block are read on
 * their own too. One alone could not tell a rise that runs on from the block from one that leaks in from a narrow guard.
 */
const NEAR_STRIPS = [2, 4, 8];

/** How much more each strip holds at one level of the station's power than while it rests. */
interface Rise {
  level: number;
  /** The share of all frames that have risen to it, and the station's power in them. */
  share: number;
  own: number;
  power: Float64Array;
  error: number;
}

/**
 * The levels at which chance cannot account for the rise. An emission of `block` must show in the strip next to it too,
 * and is read under whichever gate shows it most surely: a tight one keeps the neighbour out, but the emission can close it.
 */
function risesIn({ air }: Site, view: View, sigmas: number, block?: Range): Rise[] {
  const edge = block && (view.lowHz < block.lowHz ? view.strips - 1 : 0);
  const reaches = [...(block ? NEAR_STRIPS.filter((strips) => strips < view.strips) : []), view.strips];
  const frames = framesIn(ofKind(view, 'all'));
  return [...new Set(ofKind(view, 'risen').map(({ level }) => level))].flatMap((level) => {
    const [risen, resting] = (['risen', 'resting'] as const).map((kind) =>
      ofKind(view, kind).filter((row) => row.level === level),
    );
    const all = meanOf(air, view, risen);
    // Where the station never rested, no frame has risen. Those at the same power have the same emission all the same.
    const alike = meanOf(
      air,
      view,
      ofKind(view, 'all').filter((row) => row.level === level),
    );
    const more = (alike.frames / all.frames) * Math.min(1, alike.own / all.own) ** GROWTH.near;
    const standsFor = Math.max(1, Math.min(MOST_EXTENDED, more));
    // A burst that is as loud here as no regrowth can be has raised the block's power, and not the other way round.
    const loudest = block ? Math.log2((WORST_REGROWTH * all.own * widthHz(view)) / widthHz(block)) : Number.NaN;
    const gates = block ? risen.map(({ gate }) => gate).filter((gate) => gate < loudest) : [Number.POSITIVE_INFINITY];
    const found = [...new Set(gates)].flatMap((gate) => {
      const [busy, rest] = [meanOf(air, view, under(risen, gate)), meanOf(air, view, under(resting, gate))];
      // With no emission, the busy frames would scatter as the resting ones do.
      const scatter = meanOf(air, view, under(resting, gate), sigmas).error;
      return reaches.flatMap((reach) => {
        const near = (values: Float64Array): Float64Array =>
          values.map((value, at) => (Math.abs(at - (edge ?? 0)) < reach ? value : 0));
        const power = near(busy.power.map((value, at) => value - rest.power[at]));
        const chance = sum(near(scatter)) * Math.sqrt(1 + rest.groups / busy.groups);
        const error = Math.hypot(sum(near(busy.error)), sum(near(rest.error)));
        const runsOn = edge === undefined || RIPPLE.least * power[edge] > sum(power) / reach;
        const isSure = runsOn && sum(power) > Math.max(sigmas * chance, SIGMAS.bound * error);
        return isSure ? [{ level, share: (all.frames / frames) * standsFor, own: all.own, power, error }] : [];
      });
    });
    const boundOf = ({ power, error }: Rise): number => sum(power) - SIGMAS.bound * error;
    return found.sort((a, b) => boundOf(b) - boundOf(a)).slice(0, 1);
  });
}

const meanRise = (rises: readonly Rise[]): number => sum(rises.map(({ share, power }) => share * sum(power)));

/** The widest that holds the station's carrier too. */
export const viewOf = (looks: readonly Look[], { carrier }: Subject, range: Range): View | undefined =>
  viewsOf(looks, carrier, range)
    .filter(({ isSorted }) => isSorted)
    .sort((a, b) => b.strips - a.strips)[0];

/** The share of another carrier that rises with the station's traffic. All of it may, if the two were never seen together. */
function followingShare(site: Site, subject: Subject, other: Carrier): number {
  const view = viewOf(readFrom(site.looks, other), subject, other);
  return view ? meanRise(risesIn(site, view, SIGMAS.bound)) / widthHz(view) / other.level : 1;
}

/** What may be rising with the station's traffic in a window, whoever's it is. It takes less to doubt than to accuse. */
export function mayRiseIn(site: Site, subject: Subject, window: Range): number {
  const view = viewOf(site.looks, subject, window);
  return view
    ? meanRise(risesIn(site, view, SIGMAS.bound, subject.carrier)) * Math.min(1, widthHz(window) / widthHz(view))
    : 0;
}

/** The mean rise in a range, strip by strip. */
interface Risen {
  strips: Map<number, number>;
  error: number;
  /** By level, the share of the frames that it stands for, and the station's mean power in those. */
  shares: Map<number, number>;
  own: number;
  /** What rises at a level that another cell can reach may be that cell's, at every level. */
  rivals: number;
  /** That at the level nearest to full load, taken there by the cube, over the mean. Missing unless one is within 3 dB. */
  fullOverMean?: number;
}

/** `shares` stand in for its own, so that two sets of looks can be compared although their traffic differs. */
function risenIn(site: Site, subject: Subject, view: View, shares?: Risen['shares']): Risen {
  const { load, carrier } = subject;
  const reach = Math.max(2 * load.rivals * load.best, UNFOUND_CELL * load.low) / site.air.gainAt(middleHz(carrier));
  // A carrier that follows the station would rise too, but leave its guard band empty.
  const all = risesIn(site, view, SIGMAS.chance, carrier);
  const rises = all.map((one) => ({ ...one, share: shares ? (shares.get(one.level) ?? 0) : one.share }));
  const theirs = Math.max(0, ...all.map(({ own, power }) => (own > reach ? 0 : sum(power))));
  const inStrip = (at: number): number => sum(rises.map(({ share, power }) => share * power[at]));
  const shortOf = ({ own }: Rise): number => load.best / site.air.gainAt(middleHz(carrier)) / own;
  const [nearest] = rises
    .filter((one) => Math.abs(Math.log2(shortOf(one))) < 1)
    .sort((a, b) => Math.abs(Math.log2(shortOf(a))) - Math.abs(Math.log2(shortOf(b))));
  return {
    fullOverMean: nearest && (sum(nearest.power) * shortOf(nearest) ** CUBE) / meanRise(rises),
    strips: new Map(Array.from({ length: view.strips }, (_, at) => [view.first + at, inStrip(at)])),
    error: Math.hypot(...rises.map(({ share, error }) => share * error)),
    shares: new Map(rises.map(({ level, share }) => [level, share])),
    own: sum(rises.map(({ share, own }) => share * own)),
    rivals: sum(rises.map(({ share, power }) => share * Math.min(theirs, sum(power)))),
  };
}

export const traffic: Evidence = (site, subject, window) => {
  const { air } = site;
  const { carrier, others } = subject;
  if (overlaps(window, carrier)) return 'in-block';
  if (distanceHz(carrier, middleHz(window)) > widthHz(carrier)) return 'too-far';
  const looks = readFrom(site.looks, window);
  const [view, wanted] = [viewOf(looks, subject, window), stripsOf(window)];
  if (!view || wanted.length === 0) return 'no-frames';
  const rise = risenIn(site, subject, view);
  const over = (strips: Map<number, number>): number => sum(wanted.map((strip) => strips.get(strip) ?? 0));
  const measured = over(rise.strips);
  if (!(measured > 0)) return 'does-not-rise';

  // What does not fall away from the edge of the block may be an alias, or a carrier further out.
  const [edgeHz] = edgesTowards(carrier, middleHz(window));
  const way = span([about(edgeHz, 0), window]);
  const before = viewsOf(looks, carrier, way).filter((one) => one.isSorted && !overlaps(one, window));
  const strips = new Map([...before.flatMap((one) => [...risenIn(site, subject, one).strips]), ...rise.strips]);
  const outwards = edgeHz === way.lowHz ? stripsOf(way) : stripsOf(way).reverse();
  let [ceiling, tied] = [strips.get(outwards[0]) ?? 0, 0];
  for (const [at, strip] of outwards.entries()) {
    if (wanted.includes(strip)) tied += Math.min(strips.get(strip) ?? 0, carrier.ripple * ceiling);
    const last = outwards.slice(Math.max(0, at + 1 - MHZ / STRIP_HZ), at + 1);
    ceiling = Math.max(0, Math.min(ceiling, mean(last.map((one) => strips.get(one) ?? 0))));
  }
  if (!(tied > measured / 2)) return 'does-not-fall';

  const shares = others.map((other) => Math.min(1, followingShare(site, subject, other)));
  const { distortion, isStepped } = distortionOf(
    site,
    window,
    measured,
    (higher) => {
      const other = viewOf(higher, subject, window);
      const again = other && risenIn(site, subject, other, rise.shares);
      return again?.shares.size ? over(again.strips) : Number.NaN;
    },
    (made) => {
      // What the receiver makes of the other carriers alone is there at rest too.
      const resting = (step: Range): number =>
        overlaps(step, carrier) ? 0 : 1 - (shares[others.findIndex((other) => overlaps(other, step))] ?? 0);
      const [all, atRest] = [undefined, resting].map((share) => powerIn(air, made(share), window));
      return (all - atRest) * air.gainAt(middleHz(window));
    },
  );
  // Regrowth goes with the cube of its carrier's power.
  const following = others.map((other, at) => {
    const regrowth = regrowthOf(air, other, middleHz(window));
    return Math.min(1, CUBE * shares[at]) * STRIP_HZ * sum(wanted.map((strip) => regrowth(stripHz(strip))));
  });
  const mirroredHz = Math.max(
    0,
    ...looks.map(({ centerHz }) =>
      widthHz(intersection(window, about(2 * centerHz - middleHz(carrier), widthHz(carrier)))),
    ),
  );
  // The station's traffic stirs the converter, and so can raise the noise of its rounding.
  const rounding =
    Math.max(...looks.map((look) => unsteadyRoundingPerHz(look.roundingPerHz, quietestDensity(look)))) *
    air.gainAt(middleHz(window));
  const noise = sum([...rise.shares.values()]) * rounding * widthHz(window);
  const terms = {
    noise: -noise,
    'not-tied': tied - measured,
    neighbours: -sum(following),
    'other-cells': -rise.rivals,
    artifacts: (-IMAGE_LEFT * rise.own * air.gainAt(middleHz(carrier)) * mirroredHz) / widthHz(carrier),
    distortion: -distortion,
  };
  if (noise - terms.neighbours - terms.artifacts > tied / 2) return 'may-be-others';
  return {
    side: 'least',
    measured,
    terms,
    error: rise.error,
    tie: 'correlated',
    best: tied,
    atFullLoad: rise.fullOverMean && rise.fullOverMean * tied,
    range: span([window]),
    isStepped,
    needs: 'frames',
  };
};
