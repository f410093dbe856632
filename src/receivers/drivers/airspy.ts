// Sources: SoapyAirspy 0.2.0 (Settings.cpp, Streaming.cpp) and libairspy 1.0 (airspy.c).
import { MHZ } from '../../units.js';
import { byIndex, type Driver, debianModule } from './driver.js';
import { R820T_LNA_DB, R820T_MIXER_DB, R820T_SIGMA_DB } from './r820t.js';

/** Gains are the tuner's indices, and the library stops the LNA's at 14. */
const LNA_DB = R820T_LNA_DB.map((_, index) => R820T_LNA_DB[Math.min(index, 14)]);

/** The data sheet's step. librtlsdr's measurement has 1.3 to 4.2 dB, so the VGA's steps count as unknown. */
const VGA_STEP_DB = 3.5;

/** SoapySDR fills the LNA, then the mixer, and then the VGA. */
const OVERALL_DB = [...LNA_DB, ...R820T_MIXER_DB.slice(1).map((mixerDb) => LNA_DB[15] + mixerDb)];

export const AIRSPY: Driver = {
  title: 'Airspy',
  name: 'airspy',
  key: /^airspy$/i,
  install: debianModule('airspy'),
  isLocal: true,
  usbIds: ['1d50:60a1'],
  usualRateHz: 10 * MHZ,
  usualTuningMHz: [24, 1750],
  echoesRate: true,
  // Twelve bits are shifted up by four, and halved on the way from real samples to I and Q.
  railCounts: 16_384,
  gainLaws: {
    overall: { steps: byIndex(OVERALL_DB), rounds: 'down', beyondDb: VGA_STEP_DB, sigmaDb: R820T_SIGMA_DB },
    LNA: { steps: byIndex(LNA_DB), rounds: 'down', sigmaDb: R820T_SIGMA_DB },
    MIX: { steps: byIndex(R820T_MIXER_DB), rounds: 'down', sigmaDb: R820T_SIGMA_DB },
    VGA: { steps: byIndex(LNA_DB.map((_, index) => VGA_STEP_DB * index)), rounds: 'down' },
  },
  biasTee: { key: 'biastee', readsBack: true },
  // The library has 16 transfers in flight, and 8 more may wait to be converted.
  transport: (mtuSamples) => ({
    transferSamples: mtuSamples,
    queueSamples: 8 * mtuSamples,
    inFlightSamples: 24 * mtuSamples,
    settleS: 0.005,
    tuneS: 0.005,
  }),
};
