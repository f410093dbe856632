// A spur or an oscillation, even through a carrier. Nothing in a line says whose it is.
import { PIECE_HZ } from '../../dsp/frames.js';
import type { Line } from '../../dsp/lines.js';
import { sumOver } from '../../dsp/spectrum.js';
import { median, quantile } from '../../dsp/statistics.js';
import { contains, MHZ, overlaps, type Range } from '../../units.js';
import type { Reading } from '../block-watch.js';
import { downlinks } from '../neighbours.js';
import { meanOver } from '../observation.js';
import type { Evidence, Scene } from './evidence.js';

/** A transmitter's oscillator leaks at its carrier's centre, which lies within this of a multiple of 2.5 MHz. */
const CENTRES = { rasterHz: 2.5 * MHZ, reachHz: 20_000, firstHz: 758 * MHZ, firstAbove790Hz: 791 * MHZ };

/** At two tunings, a line in the air lies within this of itself. */
const SAME_HZ = 5000;
const LINE_HZ = 50_000;

/**
 * From frame to frame, the power of noise or OFDM in a megahertz changes by a fifth or more, as a median. That of an
 * oscillation changes only by the noise under it.
 */
const MOST_FLICKER = 0.12;

/** The quietest frames: a neighbour that is idle in this share of them lets an oscillation be seen. */
const QUIET_SHARE = 0.1;

function isCarrierCentre({ neighbours }: Scene, hz: number): boolean {
  const offsetHz = (hz - (hz > 790 * MHZ ? CENTRES.firstAbove790Hz : CENTRES.firstHz)) / CENTRES.rasterHz;
  const isOnRaster = Math.abs(offsetHz - Math.round(offsetHz)) * CENTRES.rasterHz < CENTRES.reachHz;
  return isOnRaster && neighbours.some((other) => hz > other.lowHz + MHZ && hz < other.highHz - MHZ);
}

/** A signal of constant power that wanders within two adjacent pieces, in the frames where those are quietest. */
function oscillations({ powers }: Reading, window: Range): (Line & { widthHz: number })[] {
  const found: (Line & { widthHz: number })[] = [];
  for (let piece = Math.ceil(window.lowHz / PIECE_HZ); (piece + 2) * PIECE_HZ <= window.highHz; piece++) {
    const [lower, upper] = [piece, piece + 1].map((one) => powers?.pieces.get(one));
    if (!lower || !upper || lower.length < 100 / QUIET_SHARE / 2) continue;
    const power = lower.map((value, frame) => value + upper[frame]);
    const ceiling = 2 * quantile(power, QUIET_SHARE / 2);
    const pairs = [...power.keys()].filter((frame) => power[frame] < ceiling && power[frame + 2] < 2 * ceiling);
    const flicker = median(pairs.map((frame) => Math.abs(power[frame + 2] / power[frame] - 1)));
    if (flicker < MOST_FLICKER)
      found.push({ hz: (piece + 1) * PIECE_HZ, widthHz: 2 * PIECE_HZ, power: median(pairs.map((frame) => power[frame])) });
  }
  return found;
}

export const lines: Evidence = (scene, window) => {
  const { seen, station, readings } = scene;
  if (overlaps(window, station.mask.block) || !downlinks(station.mask.plan).some((range) => overlaps(range, window))) return undefined;
  const about = (hz: number, widthHz: number): Range => ({ lowHz: Math.round(hz - widthHz / 2), highHz: Math.round(hz + widthHz / 2) });
  const latest = readings.filter(({ age, lines: some }) => age === 0 && some);
  const all = latest.map((reading) => {
    const spurs = (reading.lines ?? []).filter(({ hz }) => hz > window.lowHz && hz < window.highHz);
    const leaks = spurs.filter(({ hz }) => isCarrierCentre(scene, hz));
    return [
      ...spurs.filter((line) => !leaks.includes(line)).map((line) => ({ ...line, widthHz: LINE_HZ })),
      ...oscillations(reading, window).filter(({ hz }) => leaks.every((leak) => Math.abs(leak.hz - hz) > 1.2 * PIECE_HZ)),
    ];
  });
  const found = all.flat().flatMap(({ hz, widthHz }) => {
    const range = about(hz, widthHz);
    // It must show in every snapshot that covers it: a spur of the receiver moves with the tuning.
    const covering = latest.flatMap(({ band, isControl }, index) => (contains(band, range) ? [{ isControl, lines: all[index] }] : []));
    const reachHz = widthHz === LINE_HZ ? SAME_HZ : PIECE_HZ;
    const powers = covering.map((one) => Math.max(0, ...one.lines.filter((line) => Math.abs(line.hz - hz) <= reachHz).map(({ power }) => power)));
    const power = Math.min(...powers) * scene.gainAt(hz);
    // The spectrum knows the receiver's images and fixed spurs, and bounds them together with a carrier's.
    const doubt = sumOver(seen, seen.artifact, range).sum - (meanOver(seen, seen.artifact, window) * widthHz) / seen.binHz;
    const isConfirmed = covering.some(({ isControl }) => isControl);
    return covering.length > 0 && power > 2 * doubt && power > 0 ? [{ power, range, isConfirmed }] : [];
  });
  const [strongest] = found.sort((a, b) => b.power - a.power);
  return strongest && { ...strongest, tie: 'unattributed', least: strongest.power, best: strongest.power, isSingle: true };
};
