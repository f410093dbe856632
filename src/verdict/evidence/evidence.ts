import type { MaskWindow } from '../../mask/mask.js';
import type { Carrier } from '../../measurement/carrier.js';
import type { Neighbour } from '../../measurement/neighbours.js';
import type { FullObservation } from '../../measurement/observation.js';
import type { Reading } from '../../measurement/reading.js';
import type { Range } from '../../units.js';
import type { Station, Tie } from '../types.js';

/** What is known of one station and its surroundings. Powers are in the unit of `seen`. */
export interface Scene {
  station: Station;
  /** With the receive chain's response taken out. */
  seen: FullObservation;
  /** For each bin, the power that is neither noise nor likely to be the receiver's own. */
  excess: Float64Array;
  /** In a recording, for each bin: what the receiver is likely to have made of all it heard, and of the station alone. */
  distortion: Float64Array | undefined;
  ownDistortion: Float64Array | undefined;
  carrier: Carrier | undefined;
  /** Its power at full load, and the most that other cells on its frequency send, as a share of that. */
  fullPower: number;
  rivals: number;
  neighbours: readonly Neighbour[];
  /** What snapshots showed, this cycle and before. `gainAt` takes the chain's response out of their powers. */
  readings: readonly Reading[];
  gainAt(hz: number): number;
}

/** No more than this came from the station into the window, from all its antennas together. */
export interface UpperBound {
  most: number;
  isGated?: boolean;
}

/** An emission in the window. */
export interface LowerBound {
  /** What ties it to the station, if anything. */
  tie: Tie | 'unattributed';
  /** At least so much of it is in the air and, if it is tied, the station's. */
  least: number;
  best: number;
  range: Range;
  /** For each bin, the share of what is in the air that it rests on, if that is not all. */
  basis?: Float64Array;
  /** It comes from one amplifier, as a spur or an oscillation does. */
  isSingle?: boolean;
  /** The spectrum is too coarse to show that it is not a weak carrier. */
  isCoarse?: boolean;
  /** It held at two gains and two tunings, and so needs no recheck. */
  isConfirmed?: boolean;
}

/** One kind of evidence. `passes` is the power under which the window would pass. */
export type Evidence = (scene: Scene, window: MaskWindow, passes: number) => UpperBound | LowerBound | undefined;
