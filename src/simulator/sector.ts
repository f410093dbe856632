// One sector of a base station: each antenna with its own data, amplifier and path.
import { modulo } from '../cells/ofdm.js';
import { type Complex, fftSizeFrom } from '../dsp/iq-kernel.js';
import { sumOver } from '../dsp/spectrum.js';
import { mean, seededRandom, sum } from '../dsp/statistics.js';
import { fromDb, MHZ, type Range } from '../units.js';
import type { Air } from './air.js';
import { compress, compressionTable, type Fault, lineBins } from './amplifier.js';
import { fillNoise } from './chance.js';
import { type CarrierModel, modulate, occupiedHz } from './modulator.js';
import { drawRays, gainOf, type PathModel } from './path.js';

export interface SectorModel extends CarrierModel {
  centerHz: number;
  /** All antennas together at full load, at the receiver's input: in dB over full scale at no gain. */
  powerDb: number;
  /** What a healthy amplifier leaves beside the carrier: a residue that follows it, and a steady floor. */
  aclrDb?: number;
  floorAclrDb?: number;
  /** On every antenna, or on the first alone. */
  fault?: Fault & { onAll: boolean };
  /** The passband of the filter after the amplifiers. */
  band?: Range;
  path?: PathModel;
}

/** What a sector really sent. */
export interface Truth {
  /** Each antenna's mean power in a range, relative to its carrier at full load. */
  sent(range: Range): number[];
  /** Each antenna's path gain, as a mean over a range. Over the carrier, they sum to the sector's `powerDb`. */
  gains(range: Range): number[];
}

/** Paths are worked out at these steps, and so is what was sent. */
export const STEP_HZ = 10_000;

/** The amplifier's band, in widths of the carrier. Its noise ends there. */
const NOISE_WIDTHS = 5;
export const reachHz = (model: SectorModel): number => 3.5 * occupiedHz(model);

/** A cavity filter starts to fall a little outside its band. */
const BAND_FILTER = { marginHz: 0.5 * MHZ, dbPerMHz: 5, deepestDb: 80 };

/** Adds noise of a flat spectrum whose power follows the symbols'. */
function residueBins(air: Air, model: SectorModel, envelope: readonly number[], random: () => number): Complex {
  const length = fftSizeFrom(NOISE_WIDTHS * occupiedHz(model) * air.loopS);
  const loop = fillNoise(air.kernel.complex(length), random, 1 / length);
  const delay = Math.round(((model.delayS ?? 0) / air.loopS) * length);
  envelope.forEach((power, symbol) => {
    const [from, to] = [symbol, symbol + 1].map((edge) => Math.round((edge * length) / envelope.length));
    const gain = Math.sqrt(power);
    for (
      let count = 2 * (to - from), at = 2 * modulo(from + delay, length);
      count > 0;
      count--, at = at + 1 < loop.length ? at + 1 : 0
    )
      loop[at] *= gain;
  });
  return air.kernel.fft(loop, loop);
}

/** Sends a sector into the air. */
export function transmit(air: Air, model: SectorModel): Truth {
  const { kernel, loopS } = air;
  const { centerHz, antennas, fault, band } = model;
  const random = seededRandom(model.seed + 7919);
  const reach = Math.ceil(reachHz(model) / STEP_HZ);
  const offsetsHz = Array.from({ length: 2 * reach + 1 }, (_, step) => (step - reach) * STEP_HZ);
  const grid = { lowHz: centerHz - reach * STEP_HZ, binHz: STEP_HZ };
  const filter = offsetsHz.map((offsetHz) => {
    const outsideHz = band ? Math.max(band.lowHz - centerHz - offsetHz, centerHz + offsetHz - band.highHz) : 0;
    return fromDb(
      -Math.min(BAND_FILTER.deepestDb, (BAND_FILTER.dbPerMHz * Math.max(0, outsideHz - BAND_FILTER.marginHz)) / MHZ),
    );
  });
  const paths = Array.from({ length: antennas }, () => drawRays(model.path ?? {}, random)).map((rays) =>
    offsetsHz.map((offsetHz) => gainOf(rays, offsetHz)),
  );
  const inCarrier = (_: number, step: number): boolean => Math.abs(offsetsHz[step]) <= occupiedHz(model) / 2;
  const unscaled = paths.map((path) => path.map(([re, im]) => re ** 2 + im ** 2));
  const scale = fromDb(model.powerDb) / sum(unscaled.map((gains) => mean(gains.filter(inCarrier))));
  const gains = unscaled.map((path) => path.map((gain) => gain * scale));
  const sent = paths.map(() => new Float64Array(2 * reach));

  const table = fault?.kind === 'compression' ? compressionTable(fault) : undefined;
  const isFaulty = (antenna: number): boolean => fault !== undefined && (fault.onAll || antenna === 0);
  let envelope: number[] = [];
  paths.forEach((path, antenna) => {
    const add = (bins: Complex, offsetHz: number, power: number): void => {
      const size = (step: number): number => Math.sqrt(power * scale * filter[step]);
      const through = Float32Array.from({ length: 2 * path.length }, (_, at) => path[at >> 1][at & 1] * size(at >> 1));
      air.add(bins, centerHz + offsetHz, grid.lowHz, through).forEach((stepPower, step) => {
        sent[antenna][step] += power * filter[step] * stepPower;
      });
    };
    kernel.scoped(() => {
      const carrier = modulate(kernel, model, antenna, loopS);
      envelope = carrier.envelope;
      if (!fault || !isFaulty(antenna)) return add(carrier.bins, 0, 1);
      if (fault.kind === 'line')
        add(lineBins(kernel, fault.wanderHz ?? 0, loopS, random), fault.offsetHz, fromDb(fault.dbc));
      if (fault.kind !== 'compression' || !table) return add(carrier.bins, 0, 1);
      // The shoulders' middles lie about three quarters of the carrier's width from its centre.
      const ratio = fromDb((fault.tiltDb ?? 0) / 2);
      add(compress(kernel, carrier.bins, table, (ratio - 1) / (ratio + 1) / (0.75 * occupiedHz(model) * loopS)), 0, 1);
    });
  });

  // Each antenna's noise is its own, so together they are one noise, with the sum of the powers.
  const addNoise = (bins: Complex, perHz: (antenna: number) => number): void => {
    const through = Float32Array.from({ length: 2 * filter.length }, (_, at) =>
      at & 1
        ? 0
        : Math.sqrt((filter[at >> 1] * sum(gains.map((path, antenna) => path[at >> 1] * perHz(antenna)))) / loopS),
    );
    air.add(bins, centerHz, grid.lowHz, through).forEach((stepPower, step) => {
      for (let antenna = 0; antenna < antennas; antenna++)
        sent[antenna][step] += (stepPower * filter[step] * perHz(antenna)) / loopS;
    });
  };
  const beside = (aclrDb = Number.POSITIVE_INFINITY): number => fromDb(-aclrDb) / occupiedHz(model);
  const pedestal = (antenna: number): number =>
    fault?.kind === 'pedestal' && isFaulty(antenna) ? fromDb(fault.dbc) / (5 * MHZ) : 0;
  if (model.aclrDb !== undefined)
    kernel.scoped(() => addNoise(residueBins(air, model, envelope, random), () => beside(model.aclrDb)));
  if (beside(model.floorAclrDb) + pedestal(0) > 0) {
    const length = 2 * Math.round((NOISE_WIDTHS * occupiedHz(model) * loopS) / 2);
    kernel.scoped(() =>
      addNoise(fillNoise(kernel.complex(length), random), (antenna) => beside(model.floorAclrDb) + pedestal(antenna)),
    );
  }
  return {
    sent: (range) => sent.map((powers) => sumOver(grid, powers, range).sum),
    gains: (range) => gains.map((path) => (sumOver(grid, path, range).sum * STEP_HZ) / (range.highHz - range.lowHz)),
  };
}
