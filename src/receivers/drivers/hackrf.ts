// Sources: SoapyHackRF 0.3.3 (HackRF_Settings.cpp, HackRF_Streaming.cpp), libhackrf 2022.09 and the HackRF manual.
import { MHZ } from '../../units.js';
import type { GainLaw } from '../receiver.js';
import { byIndex, type Driver, debianModule } from './driver.js';

/** The error of one of the MAX2837's steps. Our estimate. */
const SIGMA_DB = 0.7;

/** libhackrf rounds each stage down to its step, and the module reports none. */
const stage = (stepDb: number, highestDb: number): GainLaw => ({
  steps: Array.from({ length: highestDb / stepDb + 1 }, (_, step) => ({
    setting: step * stepDb,
    gainDb: step * stepDb,
  })),
  rounds: 'down',
  sigmaDb: SIGMA_DB,
});

/** Up to 51 the module gives a third to the VGA and the rest to the LNA. Beyond that it switches the amplifier on. */
const OVERALL_DB = Array.from({ length: 52 }, (_, setting) => {
  const vgaDb = 2 * Math.floor(setting / 6);
  return vgaDb + 8 * Math.floor((setting - vgaDb) / 8);
});

export const HACKRF: Driver = {
  title: 'HackRF',
  name: 'hackrf',
  key: /^hackrf$/i,
  install: debianModule('hackrf'),
  isLocal: true,
  usbIds: ['1d50:6089'],
  usualRateHz: 20 * MHZ,
  usualTuningMHz: [1, 6000],
  // The library's own choice. A filter as wide as the rate leaves aliases only 7 dB down.
  filterShare: 0.75,
  // Through the manual's two points: the 1.75 MHz filter is 4 dB down at 1 MHz, and 33 dB at 2 MHz.
  filter: { order: 5, cornerShare: 0.546 },
  gainLaws: {
    overall: { steps: byIndex(OVERALL_DB), rounds: 'down', sigmaDb: SIGMA_DB },
    LNA: stage(8, 40),
    VGA: stage(2, 62),
    // The module calls it 14 dB. The manual says about 11, depending on the frequency.
    AMP: { steps: [0, 1].map((on) => ({ setting: 14 * on, gainDb: 11 * on })), rounds: 'up' },
  },
  setWhileStreaming: ['AMP'],
  biasTee: { key: 'bias_tx', readsBack: true },
  // A race in the module now and then hands out a buffer from a whole queue ago. The capture drops such repeats.
  transport: (mtuSamples) => ({
    transferSamples: mtuSamples,
    queueSamples: 15 * mtuSamples,
    inFlightSamples: 4 * mtuSamples,
    // hackrf_sweep drops 0.8 ms. The rest covers the board's own buffer.
    settleS: 0.003,
    tuneS: 0.001,
  }),
  kernelModule: 'hackrf',
};
