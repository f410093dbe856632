// Source: SoapyLMS7 in LimeSuite (Settings.cpp, Streaming.cpp).
import { MHZ } from '../../units.js';
import { type Driver, debianModule, IN_DECIBELS } from './driver.js';
import { cautiousTransport } from './unknown.js';

export const LIME: Driver = {
  title: 'LimeSDR',
  name: 'lime',
  // Its key is the name of the board's link.
  key: /^(lime|fx3|ft601)/i,
  install: debianModule('lms7'),
  isLocal: true,
  usbIds: ['1d50:6108', '0403:601f'],
  usualRateHz: 10 * MHZ,
  usualTuningMHz: [10, 3500],
  filterShare: 1,
  // Only the PGA has even steps. The LNA and the TIA have a few coarse ones, and an overall gain moves all three.
  gainLaws: { PGA: IN_DECIBELS },
  // That nulls its DC and its image, and is not done again at a retune.
  calibratesAtStart: true,
  // It reports no overflow. The module's full scale is right: 2048 in old versions, and 32767 in later ones.
  transport: cautiousTransport,
};
