// Sources: SoapyPlutoSDR (PlutoSDR_Settings.cpp, PlutoSDR_Streaming.cpp), and libiio for its buffers.
import { MHZ } from '../../units.js';
import { type Driver, IN_DECIBELS } from './driver.js';
import { cautiousTransport } from './unknown.js';

/** libiio's four buffers in the kernel, and one on its way over the link. */
const BUFFERS = 5;

export const PLUTO: Driver = {
  title: 'ADALM-Pluto',
  name: 'plutosdr',
  key: /^plutosdr$/i,
  install: 'Debian 12 has no module for it. Build SoapyPlutoSDR',
  // It also looks for pluto.local.
  isLocal: false,
  usbIds: ['0456:b673'],
  // About what its USB 2 link carries. It reports no overflow, so a higher rate would lose samples unnoticed.
  usualRateHz: 4 * MHZ,
  usualTuningMHz: [325, 3800],
  filterShare: 1,
  // One stage, in whole decibels. The module's full scale of 2048 is right.
  gainLaws: { overall: IN_DECIBELS, PGA: IN_DECIBELS },
  transport: (mtuSamples) => ({ ...cautiousTransport(mtuSamples), queueSamples: BUFFERS * mtuSamples, blocks: true }),
  clockHz: 40 * MHZ,
};
