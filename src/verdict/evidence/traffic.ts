// What rises and falls with the station's own power is the station's, with any number of antennas and on any path.
import { STRIP_HZ } from '../../dsp/framing.js';
import { mean, sum } from '../../dsp/statistics.js';
import { ROW } from '../../measurement/frame-sums.js';
import type { Look } from '../../measurement/tally.js';
import { fromDb, MHZ, middleHz, overlaps, type Range, span, widthHz } from '../../units.js';
import { CUBE, powerIn } from '../air.js';
import { about, type Carrier } from '../carriers.js';
import { distanceHz, edgesTowards, regrowthOf } from '../leakage.js';
import { type Evidence, SIGMAS, type Site, type Subject } from './evidence.js';
import { distortionOf, gateOf, meanOf, readFrom, stripHz, stripsOf, under, type View, viewsOf } from './frames.js';

/** Chosen: the most that is left of the carrier's image once the receiver's mean imbalance has been taken out. */
const IMAGE_LEFT = fromDb(-40);

/** Chosen: a cell this far under the station may be on its frequency and not have been found. */
const UNFOUND_CELL = fromDb(-12);

/** How much more each strip holds at one level of the station's power than while it rests. */
interface Rise {
  level: number;
  /** The share of all frames that have risen to it, and the station's power in them. */
  share: number;
  own: number;
  power: Float64Array;
  error: number;
}

/** Only the levels at which chance cannot account for the rise. Each is read in its own silences, unless `isGated` is off. */
function risesIn({ air }: Site, view: View, sigmas: number, isGated = true): Rise[] {
  const [risen, resting] = ['risen', 'resting'].map((wanted) => view.rows.filter(({ kind }) => kind === wanted));
  const frames = sum(view.rows.map(({ kind, sums }) => (kind === 'resting' ? 0 : sums[ROW.frames])));
  return [...new Set(risen.map(({ level }) => level))].flatMap((level) => {
    const rows = risen.filter((row) => row.level === level);
    const gate = isGated ? gateOf(rows) : Number.POSITIVE_INFINITY;
    const [all, busy, rest] = [rows, under(rows, gate), under(resting, gate)].map((some) => meanOf(air, view, some));
    const power = busy.power.map((value, at) => value - rest.power[at]);
    const error = Math.hypot(sum(busy.error), sum(rest.error));
    return sum(power) > sigmas * error ? [{ level, share: all.frames / frames, own: all.own, power, error }] : [];
  });
}

const sortedViews = (looks: readonly Look[], { carrier }: Subject, range: Range): View[] =>
  viewsOf(looks, carrier, range).filter(({ isSorted }) => isSorted);

/** The most of a window's power that is another carrier's regrowth, rising because its traffic follows the station's. */
function following(site: Site, subject: Subject, other: Carrier, window: Range): number {
  const views = sortedViews(readFrom(site.looks, other), subject, other);
  const rises = views.flatMap((view) => risesIn(site, view, SIGMAS.bound, false));
  const risen = sum(rises.map(({ share, power }) => share * sum(power))) / sum(views.map(widthHz));
  const share = views.length > 0 ? Math.min(1, (CUBE * risen) / other.level) : 1;
  const regrowth = regrowthOf(site.air, other, middleHz(window));
  return share * STRIP_HZ * sum(stripsOf(window).map((strip) => regrowth(stripHz(strip))));
}

/** Strip by strip, the mean rise. What rises at a level that another cell can reach may be that cell's, at every level. */
function riseOver(site: Site, subject: Subject, looks: readonly Look[], range: Range, shares?: Map<number, number>) {
  const { load, carrier } = subject;
  const reach = Math.max(2 * load.rivals * load.best, UNFOUND_CELL * load.low) / site.air.gainAt(middleHz(carrier));
  const strips = new Map<number, number>();
  const [view] = sortedViews(looks, subject, range).sort((a, b) => b.strips - a.strips);
  const all = view ? risesIn(site, view, SIGMAS.chance) : [];
  const rises = all
    .filter(({ own }) => own > reach)
    .map((one) => ({ ...one, share: shares ? (shares.get(one.level) ?? 0) : one.share }));
  for (let at = 0; at < (view?.strips ?? 0); at++)
    strips.set(view.first + at, sum(rises.map(({ share, power }) => share * power[at])));
  const busy = sum(rises.map(({ share }) => share));
  return {
    strips,
    isSeen: view !== undefined,
    shares: new Map(rises.map(({ level, share }) => [level, share])),
    error: Math.hypot(...rises.map(({ share, error }) => share * error)),
    rivals: busy * Math.max(0, ...all.filter(({ own }) => own <= reach).map(({ power }) => sum(power))),
    own: sum(rises.map(({ share, own }) => share * own)),
  };
}

export const traffic: Evidence = (site, subject, window) => {
  const { air } = site;
  const { carrier, others } = subject;
  if (overlaps(window, carrier)) return 'in-block';
  if (distanceHz(carrier, middleHz(window)) > widthHz(carrier)) return 'too-far';
  const looks = readFrom(site.looks, window);
  const rise = riseOver(site, subject, looks, window);
  const wanted = stripsOf(window);
  if (!rise.isSeen || wanted.length === 0) return 'no-frames';
  const over = (strips: Map<number, number>): number => sum(wanted.map((strip) => strips.get(strip) ?? 0));
  const measured = over(rise.strips);
  if (!(measured > 0)) return 'does-not-rise';

  // A carrier or an alias that follows the station would rise too, but not run on from the edge of its block.
  const [edgeHz] = edgesTowards(carrier, middleHz(window));
  const way = span([about(edgeHz, 0), window]);
  const before = viewsOf(looks, carrier, way).filter((view) => !overlaps(view, window));
  const strips = new Map([
    ...before.flatMap((view) => [...riseOver(site, subject, looks, view).strips]),
    ...rise.strips,
  ]);
  const outwards = edgeHz === way.lowHz ? stripsOf(way) : stripsOf(way).reverse();
  let [ceiling, tied] = [strips.get(outwards[0]) ?? 0, 0];
  for (const [at, strip] of outwards.entries()) {
    if (wanted.includes(strip)) tied += Math.min(strips.get(strip) ?? 0, carrier.ripple * ceiling);
    const last = outwards.slice(Math.max(0, at + 1 - MHZ / STRIP_HZ), at + 1);
    ceiling = Math.max(0, Math.min(ceiling, mean(last.map((one) => strips.get(one) ?? 0))));
  }
  if (!(tied > measured / 2)) return 'does-not-fall';

  const { distortion, isStepped } = distortionOf(
    site,
    window,
    measured,
    (higher) => {
      const again = riseOver(site, subject, higher, window, rise.shares);
      return again.shares.size > 0 ? over(again.strips) : Number.NaN;
    },
    () => powerIn(air, air.distortion, window),
  );
  const terms = {
    'not-tied': tied - measured,
    neighbours: -sum(others.map((other) => following(site, subject, other, window))),
    'other-cells': -rise.rivals,
    artifacts: (-IMAGE_LEFT * rise.own * air.gainAt(middleHz(carrier)) * widthHz(window)) / widthHz(carrier),
    distortion: -distortion,
  };
  if (!(tied + terms.neighbours + terms['other-cells'] + terms.artifacts > measured / 2)) return 'may-be-others';
  return {
    side: 'least',
    measured,
    terms,
    error: rise.error,
    tie: 'correlated',
    best: tied,
    range: span([window]),
    isStepped,
    needs: 'frames',
  };
};
