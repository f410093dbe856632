// Power that is no one's carrier, and that no carrier's leakage accounts for. Nothing ties it to a station.
import { STRIP_HZ } from '../../dsp/framing.js';
import { quantile, sum } from '../../dsp/statistics.js';
import { downlinks } from '../../mask/band.js';
import { licensedRanges } from '../../mask/plan.js';
import { contains, intersection, middleHz, overlaps, type Range, span, widthHz } from '../../units.js';
import { densityIn } from '../air.js';
import { about, profile, showsGuardBands, sureInGuard } from '../carriers.js';
import { distanceHz, edgesTowards, lawfulAt, regrowthOf, slotEdges } from '../leakage.js';
import { type Evidence, remainder, type Site } from './evidence.js';
import { readFrom, stripsOf } from './frames.js';
import { likelySpur } from './lines.js';
import { silentIn } from './silences.js';

/**
 * A carrier too weak to be found would end at the edge of a slot. So only what crosses each counts, up to a found
 * carrier. No carrier crosses the end of the band, though its regrowth may.
 */
function crossing({ air, carriers }: Site, band: Range, window: Range): number {
  const ways = carriers
    .filter((carrier) => contains(band, carrier))
    .map((carrier) => span([window, about(edgesTowards(carrier, middleHz(window))[0], 0)]))
    .filter((way) => !carriers.some((carrier) => overlaps(carrier, way)));
  const through = (way: Range): number => Math.min(...slotEdges(way).map((hz) => sureInGuard(air, hz))) || 0;
  const atEnds = [band.lowHz, band.highHz]
    .filter((hz) => distanceHz(window, hz) === 0)
    .map((hz) => sureInGuard(air, hz) - sum(carriers.map((carrier) => regrowthOf(air, carrier, hz)(hz))) || 0);
  return Math.max(0, ...ways.map(through), ...atEnds);
}

/** At one tuning, the alias of a carrier beyond it rises all the way to the end of what was measured. */
function foldedIn({ air, looks }: Site, window: Range): (hz: number) => number {
  if (looks.length !== 1) return () => 0;
  const [{ band, centerHz }] = looks;
  const endHz = middleHz(window) < centerHz ? band.lowHz : band.highHz;
  const levels = [...profile(air, air.net, intersection(band, span([about(endHz, 0), window])))];
  const inwards = endHz < centerHz ? levels : levels.reverse();
  const lowestTo = (steps: number): number => quantile(inwards.slice(0, steps), 0);
  return (hz) => lowestTo(Math.abs(hz - endHz) / STRIP_HZ + 1) - lowestTo(inwards.length) || 0;
}

export const stray: Evidence = (site, subject, window) => {
  const { air, plan, carriers } = site;
  // Under a carrier, anything broad may be that carrier's own.
  if (carriers.some((carrier) => overlaps(carrier, window))) return 'another-carrier';
  const band = downlinks(plan).find((range) => overlaps(range, window));
  if (!band && licensedRanges(plan).some((range) => overlaps(range, window))) return 'others-licensed';
  if (band && !showsGuardBands(air)) return 'others-licensed';
  const { others } = subject;
  const most = band ? crossing(site, band, window) : Number.POSITIVE_INFINITY;
  // What is still there in the window's quietest frames is no regrowth of a carrier that has silences.
  const looks = readFrom(site.looks, window);
  const [steady, strips] = [silentIn(site, subject, looks, window), stripsOf(window)];
  const regrowths = others.map((other) => ({
    at: regrowthOf(air, other, middleHz(window)),
    rests: silentIn(site, subject, site.looks, other).some((power) => power > 0),
  }));
  const regrowthAt = (hz: number, resting: boolean): number =>
    sum(regrowths.map(({ at, rests }) => (rests === resting ? at(hz) : 0)));
  const found = remainder(air, window, {
    'not-tied': (_, left) => left - most,
    aliases: foldedIn(site, window),
    lawful: (hz) => sum(others.map((other) => lawfulAt(other, hz))),
    neighbours: (hz, left) => {
      const unsteady =
        densityIn(air, air.power, about(hz, STRIP_HZ)) -
        (steady[Math.floor(hz / STRIP_HZ) - strips[0]] / STRIP_HZ || 0);
      return regrowthAt(hz, false) + Math.min(regrowthAt(hz, true), Math.max(0, unsteady), left);
    },
  });
  if (!(found.left > 0)) return 'nothing-there';
  // At one tuning, a narrow one may be a spur of the receiver.
  const isNarrow = widthHz(found.range) < STRIP_HZ;
  if (isNarrow && !found.isStepped && site.looks.length > 0)
    found.terms.distortion = Math.min(found.terms.distortion ?? 0, -likelySpur(site, middleHz(found.range)));
  return { ...found, tie: 'unattributed', best: found.left, isSingle: isNarrow };
};
