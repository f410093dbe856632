// Source: SoapyUHD (SoapyUHDDevice.cpp). The gain and the USB ids are those of the B200 family.
import { MHZ } from '../../units.js';
import { type Driver, debianModule, IN_DECIBELS } from './driver.js';
import { cautiousTransport } from './unknown.js';

export const USRP: Driver = {
  title: 'USRP',
  name: 'uhd',
  // Its key is the device's `type`.
  key: /^(b200|b100|usrp[12]|x[34]00|n3xx|e3xx)$/i,
  install: debianModule('uhd'),
  // Without type= or addr=, UHD searches the network.
  isLocal: false,
  usbIds: ['2500:0020', '2500:0021', '2500:0022'],
  usualRateHz: 10 * MHZ,
  filterShare: 1,
  // UHD reports the rate, the gain range and the full scale as they are.
  gainLaws: { overall: IN_DECIBELS, PGA: IN_DECIBELS },
  // Its MTU is one packet, which says nothing of the buffers behind it.
  transport: cautiousTransport,
};
