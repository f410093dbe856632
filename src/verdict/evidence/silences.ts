// Upper bounds from frames: over all of them, or in the moments when the neighbour in the window is silent.

import { STRIP_HZ } from '../../dsp/framing.js';
import { median, quantile, sum } from '../../dsp/statistics.js';
import { IN_STEP_SHARE } from '../../measurement/base-station.js';
import type { Look } from '../../measurement/tally.js';
import { SIGMAS } from '../../measurement/uncertainty.js';
import { middleHz, overlaps, type Range, widthHz } from '../../units.js';
import { type Air, powerIn } from '../air.js';
import { WORST_REGROWTH } from '../carriers.js';
import { distanceHz, edgesTowards, fall, GROWTH, regrowthOf, shoulderAtEdge, unlawfulAtEdge } from '../leakage.js';
import { type Evidence, lessNoise, type Site, type Subject, samplingError, type UpperBound } from './evidence.js';
import {
  activityOf,
  framesIn,
  gateOf,
  gatePassing,
  highestGate,
  meanOf,
  ofKind,
  stripHz,
  stripsOf,
  under,
  type View,
  viewsOf,
} from './frames.js';
import { mayRiseIn } from './traffic.js';

type Strips = Record<'power' | 'noise' | 'error', Float64Array>;

const each = (make: (part: keyof Strips) => Float64Array): Strips => ({
  power: make('power'),
  noise: make('noise'),
  error: make('error'),
});
const times = (strips: Strips, by: number): Strips => each((part) => strips[part].map((value) => value * by));
const plus = (a: Strips, b: Strips): Strips => each((part) => a[part].map((value, at) => value + b[part][at]));
const boundOf = (air: Air, { power, noise, error }: Strips): number =>
  Math.max(0, sum(power) - air.sureNoiseShare * sum(noise)) + SIGMAS.bound * sum(error);

/** For each strip of the window, what the view with the lowest bound gives. Nothing unless each is in a view. */
function lowest(air: Air, views: readonly View[], window: Range, read: (view: View) => Strips): UpperBound | undefined {
  const all = views.map((view) => ({ ...view, ...read(view) }));
  const strips = stripsOf(window).map(
    (strip) =>
      all
        .filter(({ first, power, error }) => Number.isFinite(power[strip - first] + error[strip - first]))
        .map((view) => each((part) => view[part].subarray(strip - view.first, strip - view.first + 1)))
        .sort((a, b) => boundOf(air, a) - boundOf(air, b))[0],
  );
  if (strips.length === 0 || !strips.every(Boolean)) return undefined;
  const { power, noise, error } = strips.reduce(plus);
  return { side: 'most', measured: power[0], terms: lessNoise(air, power[0], noise[0]), error: error[0] };
}

/** Whether the frames of a window stand for all the time, and are no mere samples of it. */
const fillSpan = ({ looks, spanS }: Site, window: Range): boolean =>
  sum(looks.flatMap(({ band, frames }) => (overlaps(band, window) ? frames.seconds : []))) > spanS / 2;

/** All the power again, from frames, whose image and offset have been taken out. */
export const corrected: Evidence = (site, { carrier }, window) => {
  const { air, looks } = site;
  if (!fillSpan(site, window)) return 'no-frames';
  const found = lowest(air, viewsOf(looks, carrier, window), window, (view) => {
    const { power, noise } = meanOf(air, view, ofKind(view, 'all'));
    return { power, noise, error: power.map((value) => value * samplingError(air, window)) };
  });
  return found ?? 'no-frames';
};

/** The silences at each level of the station's power stand for all frames at that level, and for those under it. */
function byLevel({ air }: Site, view: View, exponent: number): Strips {
  const rows = ofKind(view, 'all');
  const levels = [...new Set(rows.map(({ level }) => level))];
  // A neighbour is silent as often while the station is busy as while it rests, but for what the two send in step. If
  // fewer busy frames pass the gate, the emission may be closing it, and it is opened further.
  const resting = rows.filter(({ level }) => level === Math.min(...levels));
  const leastShare = ((1 - IN_STEP_SHARE) * framesIn(under(resting, gateOf(rows)))) / framesIn(resting);
  const silent = levels.flatMap((least) => {
    const busier = rows.filter(({ level }) => level >= least);
    const quiet = under(busier, Math.max(gateOf(busier), gatePassing(busier, leastShare)));
    return quiet.length > 0 ? meanOf(air, view, quiet) : [];
  });
  const frames = framesIn(rows);
  return levels
    .map((level) => {
      const all = meanOf(
        air,
        view,
        rows.filter((row) => row.level === level),
      );
      const choices = silent.map((one) => times(one, Math.max(1, all.own / one.own) ** exponent));
      const [best] = [{ ...all, error: all.error.fill(0) }, ...choices].sort(
        (a, b) => boundOf(air, a) - boundOf(air, b),
      );
      return times(best, all.frames / frames);
    })
    .reduce(plus);
}

/** Without sight of the carrier, the silences hold the station's emission only as often as it has traffic. */
function blind({ air, looks }: Site, { carrier }: Subject, view: View): Strips {
  const traffic = (1 / activityOf(looks, carrier).rise - IN_STEP_SHARE) / (1 - IN_STEP_SHARE);
  const rows = ofKind(view, 'all');
  const factor = traffic > 0 ? 1 - IN_STEP_SHARE + IN_STEP_SHARE / traffic : Number.NaN;
  return times(meanOf(air, view, under(rows, gateOf(rows))), factor);
}

/**
 * Strip by strip, the mean of each batch's deepest silences, which holds what comes and goes too. NaN where the neighbour
 * has none, unless the quietest batches will do.
 */
export function silentIn(
  { air }: Site,
  subject: Subject,
  looks: readonly Look[],
  window: Range,
  orQuietest = false,
): number[] {
  const neighbour = subject.others.find((other) => overlaps(other, window));
  const views = viewsOf(looks, subject.carrier, window).map((view) => {
    const quietest = orQuietest ? Math.min(...view.floors.map(({ gate }) => gate)) : Number.NEGATIVE_INFINITY;
    return { ...view, ...meanOf(air, view, under(view.floors, Math.max(quietest, highestGate(air, view, neighbour)))) };
  });
  return stripsOf(window).map((strip) => median(views.map(({ first, power }) => power[strip - first] ?? Number.NaN)));
}

export const silences: Evidence = (site, subject, window) => {
  const { air } = site;
  const { carrier, others } = subject;
  const apartHz = distanceHz(carrier, middleHz(window));
  const edges = edgesTowards(carrier, middleHz(window)).map((hz) => unlawfulAtEdge(air, site.carriers, hz));
  // Without a neighbour, whatever comes and goes may be the station's own bursts. A fade can shape those like a weak one.
  const shoulder = Math.min(WORST_REGROWTH * carrier.level, quantile(edges, 1)) || 0;
  const ownMost = carrier.ripple * shoulder * fall.slow(carrier, apartHz);
  const theirsAt = (hz: number): number =>
    sum(others.map((other) => (overlaps(other, window) ? 0 : regrowthOf(air, other, hz)(hz) || 0)));
  const isCovered = others.some((other) => overlaps(other, window) && other.level > ownMost);
  if (!isCovered && !(theirsAt(middleHz(window)) > ownMost)) return 'no-neighbour';
  // The higher of two gains has the less noise.
  const looks = site.looks.filter(({ step }) => step !== 'lower');
  const all = viewsOf(looks, carrier, window);
  const views = all.some(({ isSorted }) => isSorted) ? all.filter(({ isSorted }) => isSorted) : all;
  const exponent = apartHz < widthHz(carrier) ? GROWTH.near : GROWTH.far;
  const found = lowest(air, views, window, (view) =>
    view.isSorted ? byLevel(site, view, exponent) : blind(site, subject, view),
  );
  if (!found) return all.length > 0 ? 'no-silences' : 'no-frames';
  // A few frames may have been taken while the station was less busy than over all the time.
  const seen = meanOf(air, views[0], ofKind(views[0], 'all')).own * air.gainAt(middleHz(carrier));
  const busier =
    views[0].isSorted && !fillSpan(site, window) ? Math.max(1, powerIn(air, air.power, carrier) / seen) : 1;
  // Antennas can cancel at the probe while their amplifiers clip, so a shoulder may miss every silence.
  const guard = shoulderAtEdge(air, site.carriers, carrier, middleHz(window)) || 0;
  const net = found.measured + sum(Object.values(found.terms));
  const terms = {
    ...found.terms,
    busier: (busier - 1) * net,
    // The emission can close its own gate. It then shows under a wider one, and not while the station rests.
    rises: Math.max(0, mayRiseIn(site, subject, window) - net),
    spells: Math.max(0, sum(silentIn(site, subject, looks, window)) - found.measured || 0),
    bursts: sum(
      stripsOf(window).map((strip) => guard * STRIP_HZ * fall.slow(carrier, distanceHz(carrier, stripHz(strip)))),
    ),
  };
  // Beside a neighbour, the gate may take out no more than that one can have leaked.
  const leaked = STRIP_HZ * sum(stripsOf(window).map((strip) => theirsAt(stripHz(strip))));
  const gatedOut = powerIn(air, air.power, window) - found.measured;
  const unexplained = isCovered ? 0 : Math.max(0, gatedOut - leaked);
  return { ...found, terms: { ...terms, spells: terms.spells + unexplained }, isGated: true };
};
