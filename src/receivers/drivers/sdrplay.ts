// Source: SoapySDRPlay3 (Settings.cpp, Streaming.cpp). SDRplay's own library is closed, and so is its queue.
// The bits are from libmirisdr (hard.c), which drives the same converter.
import { MHZ } from '../../units.js';
import { type Driver, IN_DECIBELS } from './driver.js';
import { cautiousTransport } from './unknown.js';

/** USB carries 24.576 MB/s at any rate, so samples are packed into fewer bits above each of these. */
const PACKINGS = [
  { upToHz: 6.048 * MHZ, bits: 14 },
  { upToHz: 8.064 * MHZ, bits: 12 },
  { upToHz: 9.216 * MHZ, bits: 10 },
];
const FEWEST_BITS = 8;

export const SDRPLAY: Driver = {
  title: 'SDRplay',
  name: 'sdrplay',
  key: /^sdrplay$/i,
  install: "Debian has no module for it. Install SDRplay's API, and build SoapySDRPlay3",
  isLocal: true,
  usbIds: ['1df7:2500', '1df7:3000', '1df7:3010', '1df7:3020', '1df7:3030', '1df7:3050', '1df7:3060'],
  usualRateHz: 8 * MHZ,
  usualTuningMHz: [1, 2000],
  // The module picks the filter from the rate: only 1.536 MHz from 2 to 4 MS/s, and here one as wide as the rate.
  usualFilterHz: 7 * MHZ,
  bitsAt: (rateHz) => PACKINGS.find(({ upToHz }) => rateHz <= upToHz)?.bits ?? FEWEST_BITS,
  gainLaws: {
    // Both are reductions. RFGR is the LNA's state, whose size depends on the model and the band.
    IFGR: { ...IN_DECIBELS, isReduction: true },
    RFGR: { isReduction: true },
  },
  // SoapySDR would spread an overall gain over the two reductions.
  overallStage: 'IFGR',
  biasTee: { key: 'biasT_ctrl', readsBack: true },
  transport: cautiousTransport,
};
