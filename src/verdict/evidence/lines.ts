// A spur or an oscillation, even through a carrier. Nothing in a line says whose it is.
import { STRIP_HZ } from '../../dsp/framing.js';
import { SAME_LINE_HZ } from '../../dsp/lines.js';
import { extent } from '../../dsp/spectrum.js';
import { median, sum } from '../../dsp/statistics.js';
import { downlinks, SLOT_HZ } from '../../mask/band.js';
import { GUARD_BAND_HZ } from '../../measurement/base-station.js';
import type { Look } from '../../measurement/tally.js';
import { contains, fromDb, MHZ, middleHz, overlaps, type Range, widthHz } from '../../units.js';
import { densityIn, powerIn } from '../air.js';
import { about } from '../carriers.js';
import { distanceHz, slotEdges } from '../leakage.js';
import type { Evidence, LowerBound, Site, Subject } from './evidence.js';
import { distortionOf, meanOf, readFrom, stripHz, viewsOf } from './frames.js';
import { silentIn } from './silences.js';

/**
 * Chosen: a cheap receiver's spurs reach this share of its full scale, however much it hears. A file's full scale may
 * be anything, though. So the spur is taken to lie within `underHeard` of all that is heard: from a busy site at a
 * well-set gain, to the same site when it is idle.
 */
export const LIKELY_SPUR = { ofFullScale: fromDb(-63), underHeard: { busy: fromDb(-51), idle: fromDb(-38) } };

/** Chosen: an oscillation stands this far over the rest of its window's silences, and wanders over no more than this. */
const OSCILLATION = { overRest: fromDb(10), widestHz: 1.75 * MHZ };

/** Derived: a narrow carrier lies beside a wide one, which leaves up to 1 MHz of its block. A frame blurs it by a strip. */
const NARROW_CARRIER_HZ = MHZ + STRIP_HZ;

/** The strongest line that may be the receiver's own. At one tuning, nothing else tells it from one in the air. */
export function likelySpur({ air, carriers }: Site, hz: number): number {
  const heard = powerIn(air, air.power, extent(air));
  const busy = Math.max(heard, sum(carriers.map((one) => one.busyLevel * widthHz(one))));
  const { ofFullScale, underHeard } = LIKELY_SPUR;
  return Math.max(underHeard.busy * heard, Math.min(ofFullScale * air.gainAt(hz), underHeard.idle * busy));
}

/** A transmitter's oscillator leaks at its carrier's centre, which lies on the edge of half a slot. */
function isAtCentre({ others }: Subject, { lowHz, highHz }: Range): boolean {
  return others.some((other) => {
    const centreHz =
      other.lowHz + (Math.round((2 * (middleHz({ lowHz, highHz }) - other.lowHz)) / SLOT_HZ) * SLOT_HZ) / 2;
    return distanceHz(other, centreHz) === 0 && distanceHz({ lowHz, highHz }, centreHz) === 0;
  });
}

/** `read` gives its power in some looks. */
function lineIn(site: Site, window: Range, range: Range, read: (looks: readonly Look[]) => number): LowerBound {
  const { air } = site;
  const measured = read(readFrom(site.looks, range));
  const { distortion, isStepped } = distortionOf(site, range, measured, read, () => likelySpur(site, middleHz(range)));
  // The spectrum knows the receiver's images and fixed spurs, and bounds them together with a carrier's.
  // A line is steady, so what the spectrum does not show of it is an alias at the snapshot's tuning.
  const artifacts = Math.max(
    0,
    measured - powerIn(air, air.power, about(middleHz(range), widthHz(range) + 2 * air.sums.blurHz)),
    powerIn(air, air.artifact, range) - densityIn(air, air.artifact, window) * widthHz(range),
  );
  const terms = { artifacts: -artifacts, distortion: -distortion };
  return {
    side: 'least',
    measured,
    terms,
    error: 0,
    tie: 'unattributed',
    best: measured - artifacts,
    range,
    isStepped,
    needs: 'frames',
    isSingle: true,
  };
}

const strongest = (found: LowerBound[]): LowerBound | 'nothing-there' =>
  found.filter(({ best }) => best > 0).sort((a, b) => b.best - a.best)[0] ?? 'nothing-there';

const mayHoldCarrier = ({ plan }: Site, { carrier }: Subject, window: Range): boolean =>
  !overlaps(window, carrier) && downlinks(plan).some((range) => overlaps(range, window));

/** It must show at every tuning that covers it, since a spur of the receiver moves with the tuning. */
export const spur: Evidence = (site, subject, window) => {
  if (!mayHoldCarrier(site, subject, window)) return 'no-downlink';
  const looks = site.looks.filter(({ band, searches }) => searches > 0 && overlaps(band, window));
  if (looks.length === 0) return 'no-frames';
  const trueHz = (hz: number): number => hz * (1 + site.clockErrorPpm / 1e6);
  const places = new Set(
    looks.flatMap(({ lines }) => lines.map(({ hz }) => SAME_LINE_HZ * Math.round(hz / SAME_LINE_HZ))),
  );
  const found = [...places].flatMap((seenHz) => {
    const range = about(Math.round(trueHz(seenHz)), GUARD_BAND_HZ / 2);
    if (!contains(window, about(trueHz(seenHz), 0)) || isAtCentre(subject, range)) return [];
    const powerAt = ({ lines, searches }: Look): number =>
      sum(lines.flatMap(({ hz, power }) => (Math.abs(hz - seenHz) <= SAME_LINE_HZ ? power : []))) / searches;
    const read = (some: readonly Look[]): number => {
      const powers = some.filter(({ band, searches }) => searches > 0 && contains(band, range)).map(powerAt);
      return powers.length > 0 ? Math.min(...powers) * site.air.gainAt(seenHz) : Number.NaN;
    };
    // A carrier's repeated control symbols can make a line too, but it rests when they do. A spur never does.
    const near = about(seenHz, STRIP_HZ);
    const always = viewsOf(looks, subject.carrier, near).flatMap((view) =>
      [...meanOf(site.air, view, view.floors).power].filter(
        (_, at) => distanceHz(near, stripHz(view.first + at)) <= STRIP_HZ / 2,
      ),
    );
    const line = lineIn(site, window, range, read);
    return sum(always) < line.measured / 2 && always.length > 0 ? [] : [line];
  });
  return strongest(found);
};

/** What stays within a few strips in the silences: too wide for a line, and too narrow for a carrier. */
export const oscillation: Evidence = (site, subject, window) => {
  if (!mayHoldCarrier(site, subject, window)) return 'no-downlink';
  const silent = silentIn(site, subject, readFrom(site.looks, window), window, true);
  if (silent.filter((power) => power > 0).length * STRIP_HZ <= OSCILLATION.widestHz) return 'no-frames';
  const rest = median(silent);
  const hills: [first: number, end: number][] = [];
  for (const [at, power] of silent.entries()) {
    if (!(power > OSCILLATION.overRest * rest)) continue;
    if (hills.at(-1)?.[1] === at) hills[hills.length - 1][1]++;
    else hills.push([at, at + 1]);
  }
  const found = hills.flatMap(([first, end]) => {
    const range = { lowHz: window.lowHz + first * STRIP_HZ, highHz: window.lowHz + end * STRIP_HZ };
    const inward = ({ lowHz, highHz }: Range): Range => ({
      lowHz: lowHz + NARROW_CARRIER_HZ,
      highHz: highHz - NARROW_CARRIER_HZ,
    });
    const isAtEnd = site.carriers.some(
      (one) => distanceHz(one, middleHz(range)) < 2 * STRIP_HZ && !overlaps(inward(one), range),
    );
    // The oscillators of the receiver and of a carrier leak at their centres, and a frame blurs that over two strips.
    const centresHz = [
      ...site.looks.map(({ centerHz }) => centerHz),
      ...subject.others.flatMap((other) => [middleHz(other), ...slotEdges(other)]),
    ];
    const isLeak = widthHz(range) <= 2 * STRIP_HZ && centresHz.some((hz) => distanceHz(range, hz) === 0);
    if (isAtEnd || isLeak || widthHz(range) > OSCILLATION.widestHz) return [];
    const read = (looks: readonly Look[]): number => {
      const powers = silentIn(site, subject, looks, window, true);
      return sum(powers.slice(first, end)) - (end - first) * median(powers);
    };
    const line = lineIn(site, window, range, read);
    // One steady line is for `spur` to judge, which can tell a carrier's centre and the receiver's own.
    const isSpur = site.looks.some(({ lines }) =>
      lines.some(
        ({ hz, power }) => distanceHz(range, hz) < STRIP_HZ && 2 * power * site.air.gainAt(hz) > line.measured,
      ),
    );
    return isSpur ? [] : [line];
  });
  return strongest(found);
};
