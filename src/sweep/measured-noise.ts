// The noise that may be taken off for a pass: that of a tuning which is shown to be empty, or else of a calibration.
import { excessNoisePerHz } from '../dsp/dither.js';
import type { quietPlaces } from '../mask/band.js';
import { NOISE_DRIFT } from '../measurement/noise.js';
import { isOverloaded, quietestOf } from '../measurement/stitching/passband.js';
import type { TunerInfo } from '../receivers/tuner.js';
import { contains, fromDb, middleHz } from '../units.js';
import type { GainControl } from './gain-control.js';
import { SHORTEST_DWELL_S } from './hop.js';
import type { KnownNoise } from './noise-survey.js';

/** A box warms and cools over many minutes. */
const FRESH_S = 60;

/** Enough samples to count the converter's codes. */
const COUNTED_SAMPLES = 1 << 15;

/** Under this many times the noise of rounding, a calibration cannot tell how much there is with a signal. */
const DITHERED = 4;

interface Options {
  /** A receiver that stays on one tuning has only its calibration. */
  mayRetune: boolean;
  /** A band without an uplink has no place that is surely empty, and so only its calibration too. */
  places?: ReturnType<typeof quietPlaces>;
  knownNoiseDb?: KnownNoise;
  nowS: () => number;
}

export class MeasuredNoise {
  private readonly empty = new Map<number, { perHz: number; atS: number }>();

  constructor(
    private readonly gain: GainControl,
    private readonly info: TunerInfo,
    private readonly options: Options,
  ) {}

  /** The power in a hertz at a gain, on its own scale. It is 0 where none has been measured. */
  async at(gainIndex: number): Promise<(hz: number) => number> {
    const { gain, info, options } = this;
    const nowS = options.nowS();
    let known = this.empty.get(gainIndex);
    if (options.mayRetune && !(known && nowS - known.atS < FRESH_S)) {
      known = { perHz: await this.whereEmpty(gainIndex), atS: nowS };
      this.empty.set(gainIndex, known);
    }
    const { perHz = 0 } = known ?? {};
    const rounding = (gain.roundingNoise * info.fftSize) / info.sampleRateHz;
    return (hz) => {
      if (perHz > 0) return perHz;
      const calibrated = fromDb(options.knownNoiseDb?.(gain.table.settings[gainIndex], hz) ?? Number.NaN);
      return calibrated < DITHERED * rounding ? 0 : calibrated || 0;
    };
  }

  /** No station sends in its own uplink. Handsets do, so it counts as empty only if the duplex gap is no quieter. */
  private async whereEmpty(gainIndex: number): Promise<number> {
    const { uplinkHz, quiet } = this.options.places ?? {};
    if (uplinkHz === undefined || !quiet) return 0;
    const uplink = await this.floorAt(uplinkHz, gainIndex);
    const gap = uplink > 0 ? await this.floorAt(middleHz(quiet), gainIndex) : 0;
    return uplink <= NOISE_DRIFT ** 2 * gap ? Math.min(uplink, gap) : 0;
  }

  private async floorAt(centerHz: number, gainIndex: number): Promise<number> {
    const { gain, info } = this;
    if (!contains(info.tuning, { lowHz: centerHz, highHz: centerHz })) return 0;
    const keepS = Math.min(SHORTEST_DWELL_S, COUNTED_SAMPLES / info.sampleRateHz);
    const dwell = await gain.dwellKeeping(centerHz, gainIndex, SHORTEST_DWELL_S, keepS);
    if (!dwell?.runs?.length || isOverloaded(dwell)) return 0;
    return (quietestOf(dwell, gain.usableShare) * info.fftSize) / info.sampleRateHz - excessNoisePerHz(dwell.runs[0]);
  }
}
