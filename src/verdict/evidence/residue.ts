// What runs on from the station's guard band while the neighbour beside it is silent. It needs no sight of the carrier,
// so a narrow receiver has it too. A distant cell is left in the silences as well, and so it ties nothing.
import { STRIP_HZ } from '../../dsp/framing.js';
import { binAt } from '../../dsp/spectrum.js';
import { median } from '../../dsp/statistics.js';
import { middleHz, overlaps, span, widthHz } from '../../units.js';
import { densityIn } from '../air.js';
import { about, guardLevel, PROMINENCE } from '../carriers.js';
import { distanceHz, edgesTowards, lawfulAt, shoulderAtEdge, unlawfulAtEdge } from '../leakage.js';
import type { Evidence } from './evidence.js';
import { highestGate, meanOf, ofKind, stripHz, stripsOf, under, viewsOf } from './frames.js';

export const residue: Evidence = ({ air, looks, carriers }, { carrier, others }, window) => {
  const neighbour = others.find((other) => overlaps(other, window));
  if (!neighbour) return 'no-neighbour';
  const [edgeHz] = edgesTowards(carrier, middleHz(window));
  if (distanceHz(window, edgeHz) > 0) return 'too-far';
  const [facing, guard] = [
    unlawfulAtEdge(air, carriers, edgeHz),
    shoulderAtEdge(air, carriers, carrier, middleHz(window)),
  ];
  // The neighbour's flat emission shows in its far guard band too.
  const flat = guardLevel(air, air.net, edgesTowards(neighbour, edgeHz)[1]) || 0;
  if (!(Math.min(facing, guard) > flat)) return 'nothing-there';
  const views = viewsOf(looks, carrier, window).map((view) => {
    const open = Math.log2((PROMINENCE * guard * widthHz(view)) / air.gainAt(middleHz(view)));
    const rows = under(ofKind(view, 'all'), Math.min(open, highestGate(air, view, neighbour)));
    return { ...view, ...meanOf(air, view, rows) };
  });
  const outwards = edgeHz === window.lowHz ? stripsOf(window) : stripsOf(window).reverse();
  let [ceiling, measured, left, error] = [guard * STRIP_HZ, 0, 0, 0];
  for (const strip of outwards) {
    const seen = views.filter((view) => Number.isFinite(view.error[strip - view.first]));
    // A strip that holds sync signals or a steady user may never rest, and the next may again.
    if (seen.length === 0) continue;
    const [power, scatter] = (['power', 'error'] as const).map((part) =>
      median(seen.map((view) => view[part][strip - view.first])),
    );
    const hz = stripHz(strip);
    const theirs = Math.max(flat, ...others.map((other) => lawfulAt(other, hz)));
    ceiling = Math.max(0, Math.min(ceiling, power - STRIP_HZ * densityIn(air, air.noise, about(hz, STRIP_HZ))));
    const own = Math.max(0, ceiling - STRIP_HZ * theirs);
    [measured, left, error] = [measured + power, left + own, error + (scatter * own) / power];
  }
  if (!(left > 0)) return views.length > 0 ? 'nothing-there' : 'no-frames';
  const distortion = left * Math.min(1, densityIn(air, air.distortion, about(edgeHz, STRIP_HZ)) / facing);
  return {
    ...{ side: 'least', tie: 'unattributed', needs: 'spectrum', measured, error, best: left },
    terms: { 'not-tied': left - measured, distortion: -distortion },
    range: span([window]),
    isStepped: air.isStepped[binAt(air, edgeHz)] === 1,
  };
};
