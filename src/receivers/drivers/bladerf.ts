// Source: SoapyBladeRF (bladeRF_Settings.cpp, bladeRF_Streaming.cpp).
import { MHZ } from '../../units.js';
import { type Driver, debianModule, IN_DECIBELS } from './driver.js';
import { cautiousTransport } from './unknown.js';

const BUFFERS = 32;

export const BLADERF: Driver = {
  title: 'bladeRF',
  name: 'bladerf',
  key: /^bladerf/i,
  install: debianModule('bladerf'),
  isLocal: true,
  usbIds: ['2cf0:5246', '2cf0:5250', '1d50:6066'],
  usualRateHz: 10 * MHZ,
  filterShare: 1,
  // The 2.0's one stage. The first model spreads an overall gain over three coarse ones. The full scale of 2048 is right.
  gainLaws: { full: IN_DECIBELS },
  biasTee: { key: 'biastee_rx', readsBack: false },
  // A read blocks whatever the timeout, so the queue is never seen empty, and its whole depth is dropped.
  transport: (mtuSamples) => ({ ...cautiousTransport(mtuSamples), queueSamples: BUFFERS * mtuSamples }),
};
