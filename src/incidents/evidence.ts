import type { UncertaintyComponent } from '../measurement/uncertainty.js';
import type { Plot } from '../report/traces.js';
import type { Range } from '../units.js';
import type { Method, StationSignal, WindowResult } from '../verdict/types.js';

export type Setting = string | number | boolean | null;

/** A station and how it is judged. */
export interface StationFacts {
  id: string;
  name: string | null;
  block: Range;
  method: Method;
  antennas: number;
  conducted: boolean;
  terminal: boolean;
  pci?: number;
}

export interface CalibrationState {
  /** `none` is no fault unless a method needs it; `other`: there is one, but for other settings or another device. */
  state: 'none' | 'valid' | 'expired' | 'other' | 'damaged';
  noiseMeasuredAt: string | null;
  levelMeasuredAt: string | null;
  expiresAt: string | null;
}

export interface ClockState {
  sync: 'synchronised' | 'unsynchronised' | 'unknown';
  /** How often it has been stepped since the daemon started, and by how much the last time. */
  jumps: number;
  lastJumpS: number | null;
  /** How far it is ahead of the clock of the server that differs most. Missing until one has answered. */
  offsetS?: number;
}

/** What is needed to defend a verdict, as it was in one cycle. */
export interface Evidence {
  time: string;
  probe: { id: string; name: string | null; latitude: number | null; longitude: number | null };
  station: StationFacts;
  /** The whole mask, with that cycle's verdicts. Findings and the windows beside the block have their working. */
  windows: WindowResult[];
  /** Missing in evidence from journal format 1. */
  signal?: StationSignal;
  plot: Plot;
  uncertaintyDb: number;
  budget: UncertaintyComponent[] | null;
  /** The receive chain's response at the middle of the block. */
  chain: { lossDb: number | null; antennaFactorDb: number | null };
  receiver: Record<string, Setting>;
  calibration: CalibrationState;
  clock: ClockState;
  software: string;
  simulated: boolean;
}

export interface EvidenceClip {
  /** The text of its `.sigmf-meta` file. */
  meta: string;
  samples: Uint8Array;
  sha512: string;
  marginDb: number;
}

export interface StoredEvidence extends Evidence {
  /** Of the evidence as it is downloaded. */
  sha512: string;
  clip: { sha512: string; bytes: number; sampleRateHz: number; centerHz: number; time: string | null } | null;
}
