import type { Doubt, WindowResult } from './types.js';

/** Every cause of an inconclusive verdict: its reason, and what would settle it. */
const DOUBTS = {
  unseen: ['not-covered', 'Not measured. Record or scan a range that includes it.'],
  partlySeen: ['not-covered', 'Only part of it was measured. Record or scan a range that includes all of it.'],
  burstsUnseen: [
    'not-covered',
    'A terminal is judged during its bursts, and finding those takes IQ of its whole block at once. Use a wider receiver.',
  ],
  clipped: ['overload', 'The receiver clipped. Lower the gain or add an attenuator.'],
  blockClipped: [
    'overload',
    "The receiver clipped on the station's block, which is the reference. Lower the gain or add an attenuator.",
  ],
  noise: [
    'noise-floor',
    'The noise is too near the limit. Get more signal (a better position, antenna or gain), or filter out the carrier.',
  ],
  licensed: [
    'other-signal',
    'Others are licensed here, and the power is not tied to this station. Measure at its test port, or while the others are off.',
  ],
  neighbour: [
    'other-signal',
    "The power may be another carrier's shoulder. Measure at the station's test port, or while the neighbour is off.",
  ],
  reported: [
    'other-signal',
    'The emission here is reported under another station. Judge this window again once it has ended.',
  ],
  artifact: [
    'receiver-artifact',
    'An image, alias or spur of the receiver may account for the power, or it came and went. Measure for longer, or at another tuning.',
  ],
  vanished: [
    'receiver-artifact',
    'It was not there at another tuning. If it is a real, brief emission, a later cycle will show it.',
  ],
  distortion: [
    'receiver-artifact',
    "It fell faster than the gain, as the receiver's own distortion does. Lower the gain or add a filter.",
  ],
  gainFixed: [
    'receiver-artifact',
    "No step of the gain could be measured, so the receiver's own distortion cannot be ruled out. Use a gain that the receiver can step, and scan an edge of a carrier.",
  ],
  blockUnseen: [
    'no-carrier',
    "The station's block, which is the reference, was not wholly measured. Include it, or use a calibrated method.",
  ],
  silent: [
    'no-carrier',
    "No carrier stands out in the station's block. Check the block, the antenna and that the station is on.",
  ],
  assumed: [
    'uncalibrated',
    'The relative method assumes the in-block level. Use an offset, a coupling loss or a distance.',
  ],
  receiver: [
    'uncalibrated',
    'This method needs a valid level calibration at this frequency. Run bemwatch calibrate with a known source.',
  ],
  chain: [
    'uncalibrated',
    "The receive chain's tables do not reach this window or the block, and are never extrapolated. Extend them.",
  ],
  marginal: [
    'marginal',
    'The level is within the uncertainty of the limit. Lower the uncertainty, or measure at the test port.',
  ],
  peak: [
    'marginal',
    'A peak detector overstates mean power, so it can show a pass only. Measure with an RMS detector.',
  ],
  blurred: ['marginal', 'The power lies too near a stronger signal to be told from it. Measure with finer resolution.'],
} as const satisfies Record<string, readonly [Doubt, string]>;

export type Cause = keyof typeof DOUBTS;

export function doubt(cause: Cause): Required<Pick<WindowResult, 'verdict' | 'reason' | 'advice'>> {
  const [reason, advice] = DOUBTS[cause];
  return { verdict: 'inconclusive', reason, advice };
}

/** Takes back a violation or suspect. */
export function withdrawn(
  { emission: _emission, confirmed: _confirmed, leastDbm: _least, ...window }: WindowResult,
  cause: Cause,
): WindowResult {
  return { ...window, ...doubt(cause) };
}
