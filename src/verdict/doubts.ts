import type { Damage } from '../dsp/damage/damage.js';
import { nameDamage } from '../dsp/damage/words.js';
import type { Doubt, WindowResult } from './types.js';

const LOAD_ADVICE =
  'It would pass at the likeliest full load, but full load is known only within wide bounds, as when the cell is idle. Measure for longer or at a busy hour, or use a calibrated method.';

/** Every cause of an inconclusive verdict: its reason, and what would settle it. */
const DOUBTS = {
  unseen: ['not-covered', 'Not measured. Record or scan a range that includes it. A sweep takes far windows in turn.'],
  partlySeen: ['not-covered', 'Only part of it was measured. Record or scan a range that includes all of it.'],
  burstsUnseen: [
    'not-covered',
    'A terminal is judged during its bursts, and finding those takes IQ of its whole block at once. Use a wider receiver.',
  ],
  atPort: [
    'uncalibrated',
    "This limit is on the power at the antenna port, which an EIRP does not show. Measure at the station's test port, and give its antenna's gain.",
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
  noiseOrLoad: [
    'noise-floor',
    'Full load is known only within wide bounds, as when the cell is idle, and unless it is near the upper one the noise is too near the limit. Measure at a busy hour, and get more signal if it still is.',
  ],
  licensed: [
    'other-signal',
    'Others are licensed here, and the power is not tied to this station. Measure IQ at a quiet hour, when they are often silent, or at its test port.',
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
  damaged: [
    'receiver-artifact',
    'The samples are too damaged to be judged. Mend the cause and measure again, or cut out a part that is sound.',
  ],
  leftOut: [
    'receiver-artifact',
    "The damaged samples put power here. They prove nothing, but may hold the station's worst moment. Mend the cause and measure again.",
  ],
  mirrored: [
    'receiver-artifact',
    'I and Q are swapped, so each window holds the power of another. Read a recording with --swap-iq or source.swapIq.',
  ],
  folded: [
    'receiver-artifact',
    "The station's block holds an alias of a carrier outside it, and no cell of its own. Use another sample rate, or a filter.",
  ],
  distortion: [
    'receiver-artifact',
    "It fell faster than the gain, as the receiver's own distortion does, or was gone at another tuning. Lower the gain or add a filter.",
  ],
  linearity: [
    'receiver-artifact',
    "The receiver's own distortion may account for it. Record at a lower gain, and state the linearity that this gives.",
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
  cellMissing: [
    'no-carrier',
    'The cell that the station names is not heard, and no other is judged in its place. bemwatch cells lists those that are.',
  ],
  cellUnsought: [
    'no-carrier',
    'The cell that the station names can be told only from 6 ms or more of IQ of its block. Record that, or leave out the cell.',
  ],
  assumed: [
    'uncalibrated',
    'The relative method assumes the in-block level. Use an offset, a coupling loss or a distance.',
  ],
  load: ['uncalibrated', LOAD_ADVICE],
  receiver: [
    'uncalibrated',
    'This method needs a valid level calibration at this frequency. Run bemwatch calibrate with a known source.',
  ],
  gainStep: [
    'uncalibrated',
    'It was measured beyond a step of the gain whose size is neither measured nor known. Use a fixed gain, or run bemwatch calibrate with a tone.',
  ],
  chain: [
    'uncalibrated',
    "The receive chain's tables do not reach this window or the block, and are never extrapolated. Extend them.",
  ],
  marginal: [
    'marginal',
    'The level is within the uncertainty of the limit. Lower the uncertainty, or measure at the test port.',
  ],
  loadMarginal: ['marginal', LOAD_ADVICE],
  path: [
    'marginal',
    'It would pass, but for what multipath or a step of the gain may hide. Measure with a clear view of the antenna, at one gain, or at the test port.',
  ],
  oneAmplifier: [
    'marginal',
    'It would pass if the antennas share the emission, but one amplifier may send it all. Measure at each test port.',
  ],
  peak: [
    'marginal',
    'A peak detector overstates mean power, so it can show a pass only. Measure with an RMS detector.',
  ],
  blurred: ['marginal', 'The power lies too near a stronger signal to be told from it. Measure with finer resolution.'],
} as const satisfies Record<string, readonly [Doubt, string]>;

export const NOTES = {
  gated: 'Read in the moments when nothing else was in the window.',
  load: 'Light load could explain this level. Record IQ, or state that the station was at full load.',
  idle: 'It would be a violation at the likeliest full load, but full load is known only within wide bounds. Measure at a busy hour.',
  coarse: 'This spectrum is too coarse to tell a shoulder from a weak carrier. Measure with a resolution of 100 kHz.',
  shared:
    "The cell's carrier is wider than its block, and exactly fills the blocks beside it. That is lawful if their operators share it.",
  unproven:
    "The best estimate is over the limit, but the least that is surely this station's is not. Measure at its test port.",
} as const;

/** Says of each window that has a level, or has lost it to the damage, what was wrong with the samples. */
export function withDamageNote<Result extends WindowResult>(window: Result, damage: Damage | undefined): Result {
  if (!damage || window.verdict === null || window.reason === 'not-covered') return window;
  return { ...window, note: `${window.note ?? ''} Damage was found: ${nameDamage(damage)}.`.trim() };
}

export type Cause = keyof typeof DOUBTS;

export function doubt(cause: Cause): Required<Pick<WindowResult, 'verdict' | 'reason' | 'advice'>> {
  const [reason, advice] = DOUBTS[cause];
  return { verdict: 'inconclusive', reason, advice };
}

/** Takes back a violation or suspect. */
export function withdrawn(
  {
    emission: _emission,
    confirmed: _confirmed,
    leastDbm: _least,
    fullLoadDbm: _fullLoad,
    note: _note,
    linearityDb: _db,
    ...window
  }: WindowResult,
  cause: Cause,
): WindowResult {
  return { ...window, ...doubt(cause) };
}
