// Power that is no one's carrier, and that no carrier's leakage accounts for. Nothing ties it to a station.
import { STRIP_HZ } from '../../dsp/framing.js';
import { quantile, sum } from '../../dsp/statistics.js';
import { downlinks } from '../../mask/band.js';
import { licensedRanges } from '../../mask/plan.js';
import { contains, middleHz, overlaps, type Range, span, widthHz } from '../../units.js';
import { about, guardLevel, showsGuardBands } from '../carriers.js';
import { edgesTowards, lawfulAt, regrowthOf, slotEdges } from '../leakage.js';
import { type Evidence, remainder, type Site } from './evidence.js';
import { likelySpur } from './lines.js';

/** A floor that runs through a band shows in most of its guard bands. A shoulder shows in those beside its carrier. */
function floorOf({ air, carriers }: Site, band: Range): number {
  const edges = slotEdges(band).filter((hz) => !carriers.some(({ lowHz, highHz }) => hz > lowHz && hz < highHz));
  const levels = edges.map((hz) => guardLevel(air, air.sure, hz)).filter((level) => level >= 0);
  return levels.length > 2 ? quantile(levels, 0.5 - 0.5 / levels.length) : 0;
}

/** A carrier too weak to be found would end at the edge of a slot. So only what crosses each up to a found one counts. */
function crossing({ air, carriers }: Site, band: Range, window: Range): number {
  const ways = carriers
    .filter((carrier) => contains(band, carrier))
    .map((carrier) => span([window, about(edgesTowards(carrier, middleHz(window))[0], 0)]))
    .filter((way) => !carriers.some((carrier) => overlaps(carrier, way)));
  return Math.max(0, ...ways.map((way) => Math.min(...slotEdges(way).map((hz) => guardLevel(air, air.sure, hz))) || 0));
}

export const stray: Evidence = (site, _, window) => {
  const { air, plan, carriers } = site;
  // Under a carrier, anything broad may be that carrier's own.
  if (carriers.some((carrier) => overlaps(carrier, window))) return 'another-carrier';
  const bands = downlinks(plan);
  const band = bands.find((range) => overlaps(range, window));
  if (!band && licensedRanges(plan).some((range) => overlaps(range, window))) return 'others-licensed';
  if (band && !showsGuardBands(air)) return 'others-licensed';
  const regrowths = carriers.map((carrier) => {
    const own = bands.find((range) => contains(range, carrier));
    return regrowthOf(air, carrier, middleHz(window), own && floorOf(site, own));
  });
  const most = band ? crossing(site, band, window) : Number.POSITIVE_INFINITY;
  const found = remainder(air, window, {
    'not-tied': (_hz, left) => left - most,
    lawful: (hz) => sum(carriers.map((carrier) => lawfulAt(carrier, hz))),
    neighbours: (hz) => sum(regrowths.map((regrowth) => regrowth(hz))),
  });
  if (!(found.left > 0)) return 'nothing-there';
  // At one tuning, a narrow one may be a spur of the receiver.
  const isNarrow = widthHz(found.range) < STRIP_HZ;
  if (isNarrow && !found.isStepped && site.looks.length > 0)
    found.terms.distortion = Math.min(found.terms.distortion ?? 0, -likelySpur(air, middleHz(found.range)));
  return { ...found, tie: 'unattributed', best: found.left, isSingle: isNarrow };
};
