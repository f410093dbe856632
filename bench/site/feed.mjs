// Listens to a site that never repeats. The front end distorts all of the air, and the filter then cuts out one tuning.
import { iqKernel } from '../../dist/dsp/iq-kernel.js';
import { BLOCK_SAMPLES, filterDb } from '../../dist/simulator/filter.js';
import { SimulatedReceiver } from '../../dist/simulator/receiver.js';
import { fromDb } from '../../dist/units.js';
import { loops, planes } from './loops.mjs';

/** The filter's response to an impulse lasts this many of the converter's samples. */
const FILTER_SAMPLES = 24;

/** The nearest of so many places between two of the converter's samples leaves an error 70 dB down. */
const PHASES = 2048;

/** About this many samples of the air are worked on together, so that they stay in the cache. */
const CHUNK_SAMPLES = 28_000;

/** The filter is designed from its gain at so many frequencies in each sample rate. */
const GAINS_PER_RATE = 128;

/** The filter without its slope. `step` is the air's rate over the converter's. */
function filterOf(model, step) {
  const kernel = iqKernel();
  const length = 16 * Math.ceil((FILTER_SAMPLES * step) / 16);
  const phases = Math.ceil(PHASES / step);
  const taps = kernel.scoped(() => {
    const size = GAINS_PER_RATE * PHASES;
    const impulse = kernel.zeros(size);
    const reach = Math.floor((GAINS_PER_RATE * step) / 2);
    for (let bin = -reach; bin <= reach; bin++)
      impulse[2 * ((bin + size) % size)] = fromDb(filterDb({ ...model, slopeDb: 0 }, bin / GAINS_PER_RATE) / 2);
    kernel.fft(impulse, impulse, { inverse: true });
    return Float32Array.from({ length: length * (phases + 1) }, (_, at) => {
      const time = Math.abs((at % length) - (length / 2 - 1) - Math.floor(at / length) / phases);
      const place = (time * PHASES) / step;
      const [before, after] = [impulse[2 * Math.floor(place)], impulse[2 * Math.floor(place) + 2]];
      // Only the outer half is tapered, so that the filter keeps its shape.
      const taper = Math.cos(Math.PI * Math.max(0, (2 * time) / length - 0.5)) ** 2;
      return (taper * (before + (after - before) * (place % 1))) / (GAINS_PER_RATE * step);
    });
  });
  return { taps, length, phases };
}

/** Tilts the spectrum, by adding j times the difference of a sample's neighbours. `wave` has one more at each end. */
function tilt(out, wave, size) {
  for (let at = 0; at < out.length; at += 2) {
    out[at] = wave[at + 2] + size * (wave[at + 5] - wave[at + 1]);
    out[at + 1] = wave[at + 3] - size * (wave[at + 4] - wave[at]);
  }
}

/** A `Feed`, as in src/simulator/filter.ts. */
class SiteFeed {
  filtered = new Float32Array(2 * (BLOCK_SAMPLES + 2));
  out = new Float32Array(2 * BLOCK_SAMPLES);

  constructor(site, model) {
    Object.assign(this, { site, model, clockRatio: 1 + (model.clockPpm ?? 0) / 1e6 });
    this.step = site.rateHz / (model.sampleRateHz * this.clockRatio);
    this.filter = filterOf(model, this.step);
    this.perChunk = Math.ceil((BLOCK_SAMPLES + 2) / Math.ceil((BLOCK_SAMPLES * this.step) / CHUNK_SAMPLES));
    const samples = Math.ceil(this.perChunk * this.step + this.filter.length + 1);
    this.air = planes(Float32Array, samples);
    this.oscillator = planes(Float32Array, samples);
  }

  fullPowerAt() {
    return this.site.fullPower;
  }

  block(centerHz, drive, first) {
    const { site, step, perChunk, air, filtered, oscillator } = this;
    const { taps, length, phases } = this.filter;
    const stepTurns = (site.lowHz - centerHz * this.clockRatio) / site.rateHz;
    if (stepTurns > 0 || stepTurns < -1) return this.out.fill(0);
    this.tune(stepTurns);
    const beta = drive / site.fullPower || 0;
    for (let done = 0; 2 * done < filtered.length; done += perChunk) {
      const place = (first + done - 1) * step;
      const start = Math.floor(place) - (length / 2 - 1);
      const angle = 2 * Math.PI * ((start * stepTurns) % 1);
      const count = Math.min(perChunk, filtered.length / 2 - done);
      site.read(air, start);
      loops().distortAndMix(
        air.re,
        air.im,
        air.re.length,
        beta,
        oscillator.re,
        oscillator.im,
        Math.cos(angle),
        Math.sin(angle),
      );
      loops().sample(filtered, done, count, air.re, air.im, taps, length, phases, place - Math.floor(place), step);
    }
    // A quarter of the rate from the centre, this gives a quarter of the slope.
    tilt(this.out, filtered, Math.tanh(((this.model.slopeDb ?? 0) * Math.LN10) / 80) / 2);
    return this.out;
  }

  tune(stepTurns) {
    const { oscillator } = this;
    if (oscillator.stepTurns === stepTurns) return;
    oscillator.stepTurns = stepTurns;
    for (let at = 0; at < oscillator.re.length; at++) {
      oscillator.re[at] = Math.cos(2 * Math.PI * at * stepTurns);
      oscillator.im[at] = Math.sin(2 * Math.PI * at * stepTurns);
    }
  }
}

export const receiverAt = (site, model) => new SimulatedReceiver(new SiteFeed(site, model), model);

/** The same receiver with a terminator on its input. */
export function terminatedAt(site, model) {
  const silence = new Float32Array(2 * BLOCK_SAMPLES);
  return new SimulatedReceiver({ fullPowerAt: () => site.fullPower, block: () => silence }, model);
}
