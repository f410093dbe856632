import type { Snapshot } from '../dsp/snapshot.js';
import type { Range } from '../units.js';
import type { Traits } from './stitching/passband.js';

/**
 * What a take is for. `spectrum`: one tuning of a sweep. `cells`: cells, lines and frames. `frames`: frames alone.
 * `step`: the spectrum again, at one of two gains.
 */
export const TAKE_USES = ['spectrum', 'cells', 'frames', 'step'] as const;

/** What the sweep knew of a run of samples, and the samples cannot show. */
export interface TakeFacts {
  use: (typeof TAKE_USES)[number];
  /** Its place in a step of the gain. Takes for a `step` that share a `round` are stitched together. */
  step?: 'lower' | 'higher';
  round?: number;
  /** What its power is multiplied by to refer it to the reference gain, with the variance of that in dB². */
  scale: number;
  gainVariance: number;
  unknownSteps: number;
  /** On its own scale, in equal parts across the sample rate: the noise that is assumed, and that which was measured. */
  noisePerHz: number[];
  measuredNoisePerHz: number[];
  /** In the same parts, the share of the power that was gone at the next lower gain. */
  distorted?: number[];
}

/** An unbroken run of samples that is taken for the record. */
export interface Take extends Snapshot, TakeFacts {
  rail?: number;
  gainDb: number;
}

/** What the takes of one measurement share. */
export interface SweepFacts {
  traits: Traits;
  range: Range;
  fftSize: number;
}

/** What is to be measured for the record. Each round goes through all of it once. */
export interface TakeOrder {
  block: Range;
  windows: readonly Range[];
  rounds: number;
  /** For an interferer in `block`: the gain that its range was heard at. */
  watch?: { gainDb: number; lessGainDb: number };
}
