import type { Cell } from '../cells/cell.js';
import type { Stray } from '../cells/strays.js';
import type { EngineName } from '../dsp/engines.js';
import type { Mask, MaskWindow } from '../mask/mask.js';
import type { ReceiveChain } from '../measurement/chain.js';
import type { Range } from '../units.js';

export type { Request } from '../measurement/tally.js';

export const VERDICTS = ['pass', 'inconclusive', 'suspect', 'violation'] as const;
export type Verdict = (typeof VERDICTS)[number];

const TIES = ['conducted', 'in-block', 'shoulder', 'correlated', 'coherent', 'carrier'] as const;
const DOUBTS = [
  'not-covered',
  'overload',
  'noise-floor',
  'other-signal',
  'receiver-artifact',
  'no-carrier',
  'uncalibrated',
  'marginal',
] as const;
export const REASONS = [...TIES, 'unattributed', ...DOUBTS] as const;

export type Tie = (typeof TIES)[number];
export type Doubt = (typeof DOUBTS)[number];
export type Reason = (typeof REASONS)[number];

/** How received power becomes EIRP. */
export type Method =
  /** The station's mean EIRP per antenna over its whole block, at full load. */
  | { type: 'relative'; eirpDbm: number }
  /** What to add to the measured level to get the EIRP of all antennas together. */
  | { type: 'offset'; offsetDb: number }
  | { type: 'couplingLoss'; lossDb: number }
  | { type: 'distance'; distanceM: number };

export interface Station {
  id?: string;
  mask: Mask;
  method: Method;
  /** In the sector. 1 unless given. */
  antennas?: number;
  /** The input holds this station's signal alone, as at a test port. */
  conducted?: boolean;
  /** Its cell, where several share the block. Left out, the strongest. */
  pci?: number;
  /** The user's word that the station was at full load while it was measured. */
  fullLoad?: boolean;
  /** In its block. It turns an EIRP into the power at the antenna port, for a limit that holds there. */
  antennaGainDbi?: number;
}

/** Where the full-load level comes from: the cell, a steady and fully occupied carrier, the user, or a guess. */
export const LOAD_BASES = ['reference-signals', 'steady', 'stated', 'assumed'] as const;

/** The power that the station's carrier would show at full load, between two bounds, in dB of the source's unit. */
export interface LoadBounds {
  basis: (typeof LOAD_BASES)[number];
  lowDb: number;
  highDb: number;
}

/** What an observation shows of the station itself. */
export interface StationSignal {
  /** Whether its carrier, or the cell that it names, is on the air. Null if its block was clipped or not measured. */
  heard: boolean | null;
  /** Whether its block was searched for cells. Without a search, a missing cell means nothing. */
  searched: boolean;
  cell: Cell | null;
  /** The other cells in its block, strongest first. */
  otherPcis: number[];
  /** Cells that were heard and cannot be taken as they appear. Missing if there are none. */
  strays?: Stray[];
  /** Null unless the method is relative and the station is heard. */
  load: LoadBounds | null;
}

export interface JudgeOptions {
  /** The guard band on both sides of a limit. 3 dB unless given. */
  uncertaintyDb?: number;
  chain?: ReceiveChain;
  /**
   * How far under a lone carrier the receiver's own shoulders lie, where no step of its gain shows that. By default 40 dB
   * for a receiver's samples or sweeps, and 60 dB for any other spectrum.
   */
  linearityDb?: number;
  /** For the work on raw samples. The fastest that loads unless given. */
  engine?: EngineName;
}

/** The kinds of evidence. */
export type EvidenceName =
  | 'total'
  | 'corrected'
  | 'silences'
  | 'place'
  | 'width'
  | 'shoulder'
  | 'traffic'
  | 'coherence'
  | 'spur'
  | 'oscillation'
  | 'stray'
  | 'residue';

/** Why a kind of evidence has no bound. */
export type Declined =
  | 'partly-seen'
  | 'no-frames'
  | 'no-neighbour'
  | 'no-silences'
  | 'over-the-air'
  | 'width-unknown'
  | 'outside-carrier'
  | 'in-block'
  | 'too-far'
  | 'another-carrier'
  | 'others-licensed'
  | 'no-downlink'
  | 'does-not-fall'
  | 'does-not-rise'
  | 'does-not-match'
  | 'may-be-others'
  | 'nothing-there';

/** What is added to a measured power, or taken off it. */
export type TermName =
  | 'noise'
  | 'drift'
  | 'artifacts'
  | 'aliases'
  | 'distortion'
  | 'spill'
  | 'floor'
  | 'lawful'
  | 'neighbours'
  | 'other-cells'
  | 'not-tied'
  | 'busier'
  | 'rises'
  | 'spells'
  | 'bursts'
  | 'found'
  | 'damaged';

/** One bound, step by step: `bound` is `measured`, plus the terms, and `sigmas` standard errors further on its side. */
export interface WorkedBound {
  evidence: EvidenceName;
  side: 'most' | 'least';
  /** Whether a lower bound is on the station's emission, and not just on what is in the air. */
  tied?: boolean;
  measured: number;
  /** Negative if it is taken off. */
  terms: Partial<Record<TermName, number>>;
  standardError: number;
  bound: number;
}

/** How a verdict came about. Powers are linear, in the source's unit, with the chain's loss taken out. */
export interface Working {
  /** The site's budget for the window. Each term is [at least, at most], and all of them make up what was received. */
  received: number;
  budget: Record<'noise' | 'receiver' | 'station' | 'otherStations' | 'unexplained', [number, number]>;
  /** The receiver's distortion is taken to lie this far under a lone carrier. Missing where its gain is stepped. */
  linearityDb?: number;
  sigmas: number;
  bounds: WorkedBound[];
  declined: Partial<Record<EvidenceName, Declined>>;
  /** The bounds against the limit: the upper one for a pass, and the lower one for a finding. */
  most?: Comparison;
  least?: Comparison;
  /** The station's mean power over that at full load, where its cell or the user shows what that is. */
  loadDb?: number;
  /** For an inconclusive window: what each span shows, the shortest first. */
  following?: Following[];
}

/** No more than this rises and falls with the station's traffic. It is no bound on what is there all the time. */
export interface Following {
  /** With the uncertainty added, so that it can be held against the limit. */
  mostDbm: number;
  spanS: number;
  loadDb: number;
}

/** `eirpDbm` is the bound in dB, plus `scaleDb`, plus `shareDb`. */
export interface Comparison {
  evidence: EvidenceName;
  /** For the relative method: the block's power at full load, at the end of its bounds that this side must take. */
  fullLoadDb?: number;
  scaleDb: number;
  /** For one antenna's equal share, or for a window that is narrower than its measurement bandwidth. */
  shareDb: number;
  eirpDbm: number;
  /** The parts add as the root of their squares. */
  uncertainty: { setUpDb: number; pathDb: number; gainDb: number; totalDb: number };
}

/** What a window that is inconclusive now may pass with, as the site is: more of the same, or another time of day. */
export const AWAITS = ['time', 'busy-hour', 'quiet-hour'] as const;

export interface WindowResult extends MaskWindow {
  /** For a violation or suspect, the emission without the noise. Otherwise all the power in the window. */
  eirpDbm: number | null;
  /** The limit less the level. */
  marginDb: number | null;
  /** Null in a block without a limit. */
  verdict: Verdict | null;
  reason: Reason | null;
  /** The noise in this window as EIRP: the lowest level that this set-up could have seen. */
  floorDbm?: number;
  /** The guard band that was used. Multipath and gain steps can widen the one that was asked for. */
  uncertaintyDb?: number;
  /** For an inconclusive window: why, and what would settle it. */
  advice?: string;
  /** What it waits for. Missing if waiting is unlikely to help. For `time`, an estimate of the seconds in all. */
  awaits?: (typeof AWAITS)[number];
  awaitsS?: number;
  /** For a finding that follows the traffic: an estimate of its level when the station is at full load. */
  fullLoadDbm?: number;
  /** For a pass: the most that any one antenna can have sent. The verdict rests on it. */
  mostDbm?: number;
  /** For a pass: the window was read while the neighbour in it was silent. */
  gated?: true;
  /** What else a reader should know of this verdict. */
  note?: string;
  /** For a violation or suspect: the level that is left when all doubtful power is set aside. The verdict rests on it. */
  leastDbm?: number;
  /** For a violation: it is at least so far over its limit, after every allowance. */
  provenOverDb?: number;
  /** For a violation or suspect: where in the window the emission lies. */
  emission?: Range;
  /** For a violation or suspect: whether it held at another tuning and another gain. A recording cannot show that. */
  confirmed?: boolean;
  /** For a finding that is not confirmed: the receiver linearity that it assumes, as in `JudgeOptions`. */
  linearityDb?: number;
  /** For a window with a level: the seconds over which its evidence was gathered, and how its verdict came about. */
  spanS?: number;
  working?: Working;
  revisitS?: number;
  observedShare?: number;
}

export const isFinding = (window: { verdict: Verdict | null }): boolean =>
  window.verdict === 'violation' || window.verdict === 'suspect';
