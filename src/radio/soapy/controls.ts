import { InputError } from '../../errors.js';
import { formatMHz } from '../../units.js';
import type { GainRange } from '../receiver.js';
import type { SoapyDevice } from './device.js';
import type { SoapyRange } from './library.js';

export interface SoapyControls {
  sampleRateHz: number;
  bandwidthHz?: number;
  antenna?: string;
  ppm?: number;
  biasTee?: boolean;
  /** Gains of named stages that stay fixed. */
  fixedStages?: Record<string, number>;
  /** The stage that `setGain` moves. Without it, the driver spreads the gain over all stages. */
  steppedStage?: string;
}

/** The names that the RTL-SDR and Airspy, HackRF, and SDRplay modules give to the bias tee. */
const BIAS_TEE_KEYS = ['biastee', 'bias_tx', 'biasT_ctrl'];

function requireOneOf(what: string, name: string, known: string[]): void {
  if (!known.includes(name))
    throw new InputError(`the receiver has no ${what} "${name}". It has: ${known.join(', ') || 'none'}`);
}

function setRate(device: SoapyDevice, { sampleRateHz, bandwidthHz }: SoapyControls): void {
  const refused = device.channel('int', 'setSampleRate', 'double', sampleRateHz) !== 0;
  const actualHz = device.channel('double', 'getSampleRate');
  if (refused || !(Math.abs(actualHz / sampleRateHz - 1) < 1e-5)) {
    const rates = device
      .ranges('getSampleRateRange')
      .map(({ minimum, maximum }) => [...new Set([minimum, maximum])].map(formatMHz).join('-'));
    throw new InputError(
      `the receiver does not take a sample rate of ${formatMHz(sampleRateHz)} MS/s: it runs at ${formatMHz(actualHz)}. ` +
        `Set source.sampleRate to one that it has${rates.length > 0 ? ` (${rates.join(', ')} MS/s)` : ''}`,
    );
  }
  // After the rate, which may reset it; and never 0, which on a HackRF selects 1.75 MHz.
  if (bandwidthHz !== undefined) device.set('setBandwidth', 'double', bandwidthHz);
  else device.channel('int', 'setBandwidth', 'double', sampleRateHz);
  const filterHz = device.channel('double', 'getBandwidth');
  if (filterHz > 0 && filterHz < 0.74 * sampleRateHz) {
    throw new InputError(
      `the receiver's filter is ${formatMHz(filterHz)} MHz wide, which would cut into the 75 % of each tuning that is used. ` +
        'Raise source.bandwidth or lower source.sampleRate',
    );
  }
}

function stageRange(device: SoapyDevice, stage: string): SoapyRange {
  requireOneOf('gain stage', stage, device.strings('listGains'));
  return device.channel<SoapyRange>('SoapyRange', 'getGainElementRange', 'const char *', stage);
}

/** Applies the settings, reads back what can be read back, and returns the range of the gain that is stepped. */
export function applyControls(device: SoapyDevice, controls: SoapyControls): GainRange {
  const { antenna, biasTee, steppedStage } = controls;
  setRate(device, controls);
  if (antenna !== undefined) {
    requireOneOf('antenna', antenna, device.strings('listAntennas'));
    device.set('setAntenna', 'const char *', antenna);
  }
  if (biasTee !== undefined) {
    const key = BIAS_TEE_KEYS.find((one) => device.setting(one) !== '');
    if (!(key ? device.trySetting(key, String(biasTee)) : !biasTee)) {
      throw new InputError("the receiver's driver has no bias tee that can be switched. Remove source.biasTee");
    }
  }
  // Levels mean nothing under automatic gain. A driver without it may throw here.
  device.channel('int', 'setGainMode', 'bool', false);
  for (const [stage, gainDb] of Object.entries(controls.fixedStages ?? {})) {
    const { minimum, maximum } = stageRange(device, stage);
    if (gainDb < minimum || gainDb > maximum)
      throw new InputError(`gain stage ${stage} takes ${minimum} to ${maximum} dB, not ${gainDb}`);
    device.set('setGainElement', 'const char *, double', stage, gainDb);
  }
  const range = steppedStage
    ? stageRange(device, steppedStage)
    : device.channel<SoapyRange>('SoapyRange', 'getGainRange');
  return { minDb: range.minimum || 0, maxDb: range.maximum || 0, stepDb: range.step || 0 };
}
