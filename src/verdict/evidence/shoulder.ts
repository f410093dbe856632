// A compressed amplifier spreads power beside its carrier, and that shoulder gets weaker with distance. Where the
// spectrum rises again, or stops falling, the rest may be anyone's.
import { STRIP_HZ } from '../../dsp/framing.js';
import { median, quantile } from '../../dsp/statistics.js';
import { downlinkSlots, downlinks, SLOT_HZ } from '../../mask/band.js';
import { contains, intersection, MHZ, middleHz, overlaps, type Range, span, widthHz } from '../../units.js';
import { densityIn, powerIn } from '../air.js';
import { about, type Carrier, guardLevel, showsGuardBands, sureInGuard } from '../carriers.js';
import { distanceHz, edgesTowards, fall, regrowthOf, rivalRegrowth, slotEdges, unlawfulAtEdge } from '../leakage.js';
import { type Evidence, remainder, type Site, type Subject } from './evidence.js';

/** Chosen: a smaller share of what is in a window may be only the ripple of something else. */
const LEAST_TIED_SHARE = 1 / 3;

/** The level strip by strip from the edge, each a mean over 1 MHz, for as far as a block's width past the window. */
function stepsFrom({ air }: Site, { carrier }: Subject, edgeHz: number, way: Range): (Range & { level: number })[] {
  const direction = Math.sign(middleHz(way) - edgeHz);
  return Array.from({ length: (widthHz(way) + widthHz(carrier)) / STRIP_HZ }, (_, step) => {
    const range = about(edgeHz + direction * (MHZ / 2 + step * STRIP_HZ), MHZ);
    return { ...range, level: Math.max(0, densityIn(air, air.net, range)) };
  }).filter(({ level }) => level >= 0);
}

/**
 * Another carrier's flat emission would show in every guard band on its way. A slot across the block that was not
 * measured may hold such a carrier. It is no stronger than the window's far end, unless the band's filter makes it fall.
 * That fall is just like a shoulder's, so a carrier that is lost in its own emission is then allowed for too.
 */
function flatFromOthers({ air, plan }: Site, { carrier, others }: Subject, window: Range, farEnd: number): number {
  const band = downlinks(plan).find((range) => contains(range, carrier));
  if (!band) return 0;
  const [facingHz, avertedHz] = edgesTowards(carrier, middleHz(window));
  const across = (slotHz: number, spanHz: number): Carrier => ({
    ...carrier,
    ...about(avertedHz + (Math.sign(avertedHz - facingHz) * slotHz) / 2, spanHz),
  });
  const behind = across(SLOT_HZ, SLOT_HZ / 2);
  const unseen = Number.isNaN(densityIn(air, air.power, behind)) ? [behind] : [];
  const flatFrom = (source: Carrier): number => {
    const guards = slotEdges(span([carrier, source])).map((hz) => guardLevel(air, air.net, hz));
    return source.ripple * quantile(guards, 0);
  };
  const flat = Math.max(0, ...[...others, ...unseen].filter((one) => contains(band, one)).map(flatFrom));
  if (contains(band, window)) return Math.min(flat, farEnd);
  const lost = { ...carrier, ...intersection(band, across(widthHz(carrier), widthHz(carrier))) };
  const isKnown = widthHz(lost) <= 0 || others.some((other) => overlaps(other, lost));
  return isKnown ? flat : Math.max(flat, flatFrom(lost));
}

export const shoulder: Evidence = (site, subject, window) => {
  const { air, plan } = site;
  const { carrier, others, load } = subject;
  if (overlaps(window, carrier)) return 'in-block';
  const [edgeHz] = edgesTowards(carrier, middleHz(window));
  const way = span([about(edgeHz, 0), window]);
  if (others.some((other) => overlaps(other, way))) return 'another-carrier';
  const steps = stepsFrom(site, subject, edgeHz, way);
  const lowest: number[] = [];
  for (const { level } of steps) lowest.push(Math.min(level, lowest.at(-1) ?? level));
  const ceiling = (hz: number): number =>
    lowest[Math.max(0, Math.floor((distanceHz(carrier, hz) - MHZ) / STRIP_HZ))] ?? 0;
  // What lies beyond the window may reach back under the shoulder.
  const beyond = steps.filter((step) => ![way, ...others].some((range) => overlaps(range, step)));
  const floor = Math.max(
    median(beyond.map(({ level }) => level)) || 0,
    lowest.at(-1) ?? 0,
    flatFromOthers(site, subject, window, ceiling(edgesTowards(window, edgeHz)[1])),
  );
  // The regrowth of a carrier on the same side must have come through the valley before it.
  const theirs = others.map((other) => {
    const [regrowth, before] = [
      regrowthOf(air, other, edgeHz),
      span([about(edgeHz, 0), about(edgesTowards(other, edgeHz)[0], 0)]),
    ];
    const valley = overlaps(before, way)
      ? Math.min(...steps.filter((step) => contains(before, step)).map(({ level }) => level))
      : Number.POSITIVE_INFINITY;
    return (hz: number): number => Math.min(regrowth(hz), other.ripple * valley);
  });
  // A carrier too weak to be found leaves its guard band empty, so only what crosses that is surely the shoulder.
  // Lawful side lobes fall steeply, and could only hide the start of such a carrier.
  const gates = downlinkSlots(plan)
    .filter((slot) => overlaps(slot, way))
    .map((slot) => edgesTowards(slot, middleHz(carrier))[0])
    .map((hz) => ({ hz, level: unlawfulAtEdge(air, [carrier], hz) > 0 ? sureInGuard(air, hz) : 0 }));
  const crossing = (hz: number): number =>
    Math.min(...gates.map((gate) => gate.level * fall.fast(carrier, Math.abs(hz - gate.hz))));
  const found = remainder(air, window, {
    'not-tied': (hz, left) => left - Math.min(ceiling(hz), crossing(hz)),
    floor: () => floor,
    neighbours: (hz) => theirs.reduce((all, regrowth) => all + regrowth(hz), 0),
    'other-cells': (hz) => rivalRegrowth(carrier, load.rivals, hz),
  });
  const best = remainder(air, window, {
    // Where guard bands show, the blur is not likely to cross one.
    ...(showsGuardBands(air) && { spill: () => 0 }),
    'not-tied': (hz, left) => left - carrier.ripple * ceiling(hz),
  }).left;
  if (!(found.left > LEAST_TIED_SHARE * Math.max(best, powerIn(air, air.sure, window) / 2))) return 'does-not-fall';
  const isCoarse = gates.length > 0 && !showsGuardBands(air);
  const made = Math.min(best, powerIn(air, air.distortion, window));
  return { ...found, tie: 'shoulder', best, made, ...(isCoarse && { lacks: 'coarse' }) };
};
