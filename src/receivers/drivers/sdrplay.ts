// Source: SoapySDRPlay3 (Settings.cpp, Streaming.cpp). SDRplay's own library is closed, and so is its queue.
import { MHZ } from '../../units.js';
import { type Driver, IN_DECIBELS } from './driver.js';
import { cautiousTransport } from './unknown.js';

export const SDRPLAY: Driver = {
  title: 'SDRplay',
  name: 'sdrplay',
  key: /^sdrplay$/i,
  install: "Debian has no module for it. Install SDRplay's API, and build SoapySDRPlay3",
  isLocal: true,
  usbIds: ['1df7:2500', '1df7:3000', '1df7:3010', '1df7:3020', '1df7:3030', '1df7:3050', '1df7:3060'],
  // The module picks the filter from the rate: 8 MHz here, and only 1.536 MHz from 2 to 4 MS/s.
  usualRateHz: 10 * MHZ,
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
