// A site that repeats itself after one loop of time. It is cheap to listen to, since each tuning is made only once.
import type { IqKernel } from '../dsp/iq-kernel.js';
import { sum } from '../dsp/statistics.js';
import { fromDb } from '../units.js';
import { type Extent, Loop, roomFor } from './loop.js';
import { addNoise, type NoiseModel, noiseExtent } from './noise.js';
import { Sector, type SectorModel, sectorExtent, type Truth } from './sector.js';

type Emitter = SectorModel | NoiseModel;

export const extentOf = (one: Emitter): Extent => ('widthHz' in one ? noiseExtent(one) : sectorExtent(one));

/** The power if every emitter were at full load. */
export const fullPowerOf = (emitters: readonly Emitter[]): number =>
  sum(emitters.map(({ powerDb }) => fromDb(powerDb)));

export class Air extends Loop {
  /** For each emitter that is a sector. */
  readonly truths: (Truth | undefined)[];
  readonly fullPower: number;
  private cube: Float32Array | undefined;

  constructor(kernel: IqKernel, emitters: readonly Emitter[], loopS: number) {
    super(kernel, roomFor(emitters.map(extentOf)), loopS);
    this.fullPower = fullPowerOf(emitters);
    this.truths = emitters.map((one) => ('widthHz' in one ? addNoise(this, one) : new Sector(one).transmit(this)));
  }

  /** The bins of x|x|² over `fullPower`, for all of the air: what a front end's third order adds. */
  thirdOrder(): Float32Array {
    const { kernel, bins, fullPower } = this;
    this.cube ??= kernel.scoped(() => {
      const wave = kernel.copyOf(bins);
      kernel.fft(wave, wave, { inverse: true });
      const scale = 2 / bins.length / fullPower || 0;
      for (let at = 0; at < wave.length; at += 2) {
        const gain = (wave[at] ** 2 + wave[at + 1] ** 2) * scale;
        wave[at] *= gain || 0;
        wave[at + 1] *= gain || 0;
      }
      return kernel.fft(wave, wave).slice();
    });
    return this.cube;
  }
}
