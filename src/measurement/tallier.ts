// Makes tallies of what a source has observed.
import { signalOf } from '../dsp/channel.js';
import { roundingPerHz } from '../dsp/dither.js';
import type { EngineName } from '../dsp/engines.js';
import { iqKernel } from '../dsp/iq-kernel.js';
import { findLines } from '../dsp/lines.js';
import { measureMixing } from '../dsp/mixing.js';
import { usableBand } from '../dsp/snapshot.js';
import { examinedSlots } from '../mask/band.js';
import type { Mask } from '../mask/mask.js';
import { joined } from '../mask/rows.js';
import { type Range, sameRange, span } from '../units.js';
import { duringBursts } from './bursts.js';
import { CellWatch } from './cell-watch.js';
import { type FrameSums, noFrames } from './frame-sums.js';
import { FrameTallier, slotsInView } from './frame-tallier.js';
import { noiseInFrames } from './noise.js';
import { complete, type Observation, type ScaledSnapshot } from './observation.js';
import { spectrumSums } from './spectrum-sums.js';
import { keyOf } from './sums.js';
import { addTallies, type Look, type Sightings, type Tally } from './tally.js';

/** The blocks of the stations, each once. That is all that a tally knows of them. */
export interface Layout {
  blocks: Range[];
  terminals: Range[];
  /** The slots whose frames are summed. Missing where those are the 700 MHz band's. */
  examined?: Range[];
}

export function layoutOf(masks: readonly Mask[]): Layout {
  const blocksOf = (terminal: boolean): Range[] => [
    ...new Map(masks.filter((mask) => mask.terminal === terminal).map(({ block }) => [keyOf(block), block])).values(),
  ];
  const plans = [...new Set(masks.map(({ plan }) => plan))];
  const examined = joined([], plans.flatMap(examinedSlots));
  return { blocks: blocksOf(false), terminals: blocksOf(true), ...(plans.some(({ band }) => band) && { examined }) };
}

/**
 * Chosen: how far under a lone carrier a receiver's own shoulders lie, in the 5 MHz beside it. A cheap one is taken to
 * have its gain as high as it goes without clipping.
 */
export const USUAL_LINEARITY_DB = { receiver: 40, analyser: 60 };

export const noTally = (): Tally => ({
  spanS: 0,
  spectrum: spectrumSums({ lowHz: 0, binHz: 1, power: new Float64Array(0) }),
  bursts: new Map(),
  cells: new Map(),
  looks: new Map(),
  steps: new Map(),
});

/** The spectrum of an observation, without its snapshots. */
export function tallySpectrum(observation: Observation, { terminals }: Layout, spanS = 0): Tally {
  const bursts = terminals.flatMap((block) => {
    const during = duringBursts(complete(observation), block);
    return during ? [[keyOf(block), spectrumSums(during)] as const] : [];
  });
  return { ...noTally(), spanS, spectrum: spectrumSums(observation), bursts: new Map(bursts) };
}

/** The frames of one tuning. */
export function tallyFrames(
  stream: Omit<ScaledSnapshot, 'bytes' | 'isClipped'>,
  found: Pick<Look, 'frames'> & Partial<Pick<Look, 'searches' | 'lines' | 'mixing'>>,
): Tally {
  const { centerHz, scale, step, noisePerHz } = stream;
  const band = usableBand(stream);
  const frames = noisePerHz ? noiseInFrames({ band, ...found }, noisePerHz) : found.frames;
  const rounding = scale * roundingPerHz(stream);
  const look = { centerHz, band, scale, step, roundingPerHz: rounding, searches: 0, lines: [], ...found, frames };
  return { ...noTally(), looks: new Map([[`${centerHz} ${step}`, look]]) };
}

interface SnapshotParts {
  /** The blocks in which to seek cells. By default all. */
  cells?: readonly Range[];
  /** False where the frames of all the samples are summed as they pass. */
  frames?: boolean;
}

/** Tallies snapshots. From one cycle to the next it remembers only where the cells are. */
export class Tallier {
  watches: CellWatch[] = [];
  private examined: Layout['examined'];

  constructor(private readonly engine?: EngineName) {}

  /** `last` is the tally of the cycle before. */
  nextCycle({ blocks, examined }: Layout, last?: Tally): void {
    this.examined = examined;
    const known = this.watches;
    this.watches = blocks.map(
      (block) => known.find((watch) => sameRange(watch.block, block)) ?? new CellWatch(block, this.engine),
    );
    for (const watch of this.watches) watch.nextCycle(last?.cells.get(keyOf(watch.block)));
  }

  /** Yields after each part of the work, so that a caller can let other work in between. */
  *parts(snapshot: ScaledSnapshot, { cells: wanted, frames = true }: SnapshotParts = {}): Generator<Tally> {
    const { engine, watches } = this;
    const { scale } = snapshot;
    const slots = slotsInView(snapshot, this.examined);
    if (watches.length === 0 || slots.length === 0) return;
    const cells = new Map<string, Sightings>();
    for (const watch of watches.filter(({ block }) => wanted?.some((one) => sameRange(one, block)) ?? true)) {
      const found = watch.search(snapshot);
      if (found) cells.set(keyOf(watch.block), found);
      if (found) yield { ...noTally(), cells: new Map([[keyOf(watch.block), found]]) };
    }
    if (snapshot.isClipped) return;
    const kernel = iqKernel(engine);
    const found = kernel.scoped(() => {
      const signal = signalOf(kernel, snapshot);
      // A step of the gain shows the receiver's distortion by itself.
      const mixing = snapshot.step ? undefined : measureMixing(signal, watches[0].block, scale);
      return { lines: findLines(signal, span(slots), scale), mixing };
    });
    yield tallyFrames(snapshot, {
      frames: frames ? this.framesOf(snapshot, cells) : noFrames(),
      searches: 1,
      ...found,
    });
  }

  private framesOf(snapshot: ScaledSnapshot, cells: Tally['cells']): FrameSums {
    const tallier = new FrameTallier(snapshot, {
      blocks: this.watches.map(({ block }) => block),
      examined: this.examined,
      scale: snapshot.scale,
      startS: (block) => -(cells.get(keyOf(block))?.cells[0]?.syncS ?? 0),
      engine: this.engine,
    });
    tallier.push(snapshot.bytes);
    return tallier.finish();
  }
}

/** All of an observation that holds its own snapshots, or none. */
export function tallyObservation(observation: Observation, layout: Layout, engine?: EngineName): Tally {
  const tallier = new Tallier(engine);
  tallier.nextCycle(layout);
  const { snapshots, observedS, elapsedS } = observation;
  const spanS = elapsedS ?? observedS?.reduce((most, seconds) => Math.max(most, seconds || 0), 0);
  const linearityDb = USUAL_LINEARITY_DB[snapshots ? 'receiver' : 'analyser'];
  return (snapshots ?? [])
    .flatMap((snapshot) => [...tallier.parts(snapshot)])
    .reduce(addTallies, { ...tallySpectrum(observation, layout, spanS), linearityDb });
}
