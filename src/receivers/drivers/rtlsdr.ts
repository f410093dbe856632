// Sources: SoapyRTLSDR 0.3.3 (Settings.cpp, Streaming.cpp) and librtlsdr 0.6 (librtlsdr.c, tuner_r82xx.c, rtl_power.c).
import { MHZ, round } from '../../units.js';
import type { GainLaw } from '../receiver.js';
import { type Driver, debianModule } from './driver.js';
import { R820T_LNA_DB, R820T_MIXER_DB, R820T_SIGMA_DB } from './r820t.js';

/** r82xx_set_gain raises the LNA and the mixer in turn until the request is met. Other tuners have other ranges. */
export const RTL_GAIN: GainLaw = {
  steps: Array.from({ length: 30 }, (_, step) => {
    const gainDb = round(R820T_LNA_DB[(step + 1) >> 1] + R820T_MIXER_DB[step >> 1], 1);
    return { setting: gainDb, gainDb };
  }),
  rounds: 'up',
  highestSetting: 49.6,
  sigmaDb: R820T_SIGMA_DB,
};

/** rtl_power's size. The module's own is 55 ms long, which a hop would have to drop twice. */
const TRANSFER_BYTES = 16_384;

/** About 0.1 s of transfers are kept in flight, and 0.9 s can wait for us. */
const TRANSFERS = { inFlight: 32, queued: 256 };

export const RTLSDR: Driver = {
  title: 'RTL-SDR',
  name: 'rtlsdr',
  key: /^rtlsdr$/i,
  install: debianModule('rtlsdr'),
  isLocal: true,
  usbIds: ['0bda:2832', '0bda:2838'],
  // The highest at which the RTL2832 loses no samples.
  usualRateHz: 2.4 * MHZ,
  usualTuningMHz: [24, 1766],
  gainLaws: { overall: RTL_GAIN, TUNER: RTL_GAIN },
  // The overall call would use the ppm correction to absorb the tuner's remainder.
  frequencyComponent: 'RF',
  biasTee: { key: 'biastee', readsBack: true },
  streamArgs: { bufflen: `${TRANSFER_BYTES}`, asyncBuffs: `${TRANSFERS.inFlight}`, buffers: `${TRANSFERS.queued}` },
  transport: (mtuSamples) => ({
    transferSamples: mtuSamples,
    queueSamples: TRANSFERS.queued * mtuSamples,
    inFlightSamples: TRANSFERS.inFlight * mtuSamples,
    // rtl_power waits this long. The library has by then seen the PLL lock, over a slow I²C bridge.
    settleS: 0.005,
    tuneS: 0.035,
  }),
  clockHz: 28.8 * MHZ,
  kernelModule: 'dvb_usb_rtl28xxu',
  // rtlsdr_open prints libusb's code. Reading the serial number needs permission, but not the device to itself.
  saysBusy: /error -6/,
  saysDenied: /error -3|usb_strings\(\d+\) failed/,
};
