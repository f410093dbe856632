// What the samples showed, as sums and counts. It knows no limit, EIRP or verdict, and two add up to the tally of both.
import type { Detection } from '../cells/detection.js';
import { byCell } from '../cells/search.js';
import { distinct, type Stray } from '../cells/strays.js';
import { type Line, SAME_LINE_HZ } from '../dsp/lines.js';
import type { Range } from '../units.js';
import type { FrameSums } from './frame-sums.js';
import { addSpectra, type SpectrumSums } from './spectrum-sums.js';
import { addMaps, addSums } from './sums.js';

/** What raw samples showed at one tuning and gain. Powers are on the spectrum's scale. */
export interface Look {
  centerHz: number;
  /** The part that is flat enough to use. */
  band: Range;
  /** What its raw powers were multiplied by: the inverse of its gain. */
  scale: number;
  /** Its place in a step of the gain, if it is part of one. */
  step?: 'lower' | 'higher';
  frames: FrameSums;
  /** The power in a hertz that rounding adds. Less of it shows while nothing stirs the converter. */
  roundingPerHz: number;
  /** How many snapshots were searched for lines, and the summed power of each line. */
  searches: number;
  lines: Line[];
  /** What the receiver made of two carriers together, as `measureMixing` gives it. */
  mixing?: Float64Array[];
}

/** A range that was measured again at other tunings, at two gains in turn. Both are on the spectrum's scale. */
export interface GainStep {
  higher: SpectrumSums;
  lower: SpectrumSums;
  /** The higher gain over the lower, as a ratio of powers. */
  ratio: number;
}

/** `standsFor` is the number of detections that it was kept in place of, itself included. */
export type Sighting = Detection & { standsFor?: number };

/** What the searches of one block have found. */
export interface Sightings {
  /** Some of each cell, spread evenly over the time, oldest first. */
  cells: Sighting[];
  /** The cells that a search has set aside, and the power in a hertz of the strongest alias among them. */
  strays: Stray[];
  aliasPerHz: number;
}

export interface Tally {
  /** The time over which it was gathered. It is 0 for a trace that does not say. */
  spanS: number;
  spectrum: SpectrumSums;
  /** For each terminal's block that one tuning saw whole: the spectrum while it transmits. */
  bursts: Map<string, SpectrumSums>;
  /** For each base station's block that was searched. */
  cells: Map<string, Sightings>;
  /** By their tuning, and their place in a step. */
  looks: Map<string, Look>;
  steps: Map<string, GainStep>;
  /**
   * How far under a lone carrier the receiver's own shoulders are taken to lie, where no step of the gain shows it.
   * Missing if the gain can be stepped: nothing is assumed then.
   */
  linearityDb?: number;
}

/** What is wanted of a source: this range again, at other tunings and at two gains. */
export interface Request {
  range: Range;
  /** Its spectrum, or its raw samples together with those of `block` if they fit. */
  needs: 'spectrum' | 'frames';
  block: Range;
  /** That has been done, and the receiver was found to distort there. A lower gain is wanted from now on. */
  isDistorted: boolean;
}

/** Chosen: so many snapshots of a cell narrow the bounds on its full load about as far as its traffic lets them. */
const KEPT_DETECTIONS = 8;

/** Of the two in a row that stand for the fewest, the later takes the place of both. */
function thinned(ofOneCell: readonly Sighting[]): Sighting[] {
  const kept = [...ofOneCell];
  while (kept.length > KEPT_DETECTIONS) {
    const pairs = kept.slice(1).map(({ standsFor = 1 }, at) => standsFor + (kept[at].standsFor ?? 1));
    const standsFor = Math.min(...pairs);
    const at = pairs.indexOf(standsFor);
    kept.splice(at, 2, { ...kept[at + 1], standsFor });
  }
  return kept;
}

export const addSightings = (a: Sightings, b: Sightings): Sightings => ({
  cells: byCell([...a.cells, ...b.cells]).flatMap(thinned),
  strays: distinct([...a.strays, ...b.strays]),
  aliasPerHz: Math.max(a.aliasPerHz, b.aliasPerHz),
});

/** Lines at one place become one, so that their number does not grow with the time. */
function addLines(a: readonly Line[], b: readonly Line[]): Line[] {
  const all = [...a];
  for (const { hz, power } of b) {
    const at = all.findIndex((line) => Math.abs(line.hz - hz) <= SAME_LINE_HZ / 2);
    if (at < 0) all.push({ hz, power });
    else all[at] = { hz: all[at].hz, power: all[at].power + power };
  }
  return all;
}

const addLooks = (a: Look, b: Look): Look => ({
  ...b,
  frames: addSums(a.frames, b.frames),
  searches: a.searches + b.searches,
  lines: addLines(a.lines, b.lines),
  mixing: a.mixing?.map((sums, at) => (b.mixing ? addSums(sums, b.mixing[at]) : sums)) ?? b.mixing,
});

const addSteps = (a: GainStep, b: GainStep): GainStep => ({
  higher: addSpectra(a.higher, b.higher),
  lower: addSpectra(a.lower, b.lower),
  ratio: Math.min(a.ratio, b.ratio),
});

/** `b` is the later one. They must be on one scale. */
export const addTallies = (a: Tally, b: Tally): Tally => ({
  spanS: a.spanS + b.spanS,
  spectrum: addSpectra(a.spectrum, b.spectrum),
  bursts: addMaps(a.bursts, b.bursts, addSpectra),
  cells: addMaps(a.cells, b.cells, addSightings),
  looks: addMaps(a.looks, b.looks, addLooks),
  steps: addMaps(a.steps, b.steps, addSteps),
  linearityDb: b.linearityDb ?? a.linearityDb,
});
