import type { UncertaintyComponent } from '../measurement/uncertainty.js';
import type { LoadPoint } from '../report/load-curve.js';
import type { Plot } from '../report/traces.js';
import type { Range } from '../units.js';
import type { Method, StationSignal, WindowResult } from '../verdict/types.js';
import type { Finding } from './incident.js';
import type { Repair } from './repair.js';

export type Setting = string | number | boolean | null;

/** What a letter about a station needs. None of it bears on a verdict. */
export interface LicenceFacts {
  operator?: string;
  licence?: string;
  site?: string;
  /** Of the antenna: over the ground, and clockwise from north. */
  heightM?: number;
  azimuthDeg?: number;
  /** Where the figure for its EIRP comes from. */
  eirpSource?: string;
}

/** A station and how it is judged. */
export interface StationFacts extends LicenceFacts {
  id: string;
  name: string | null;
  block: Range;
  method: Method;
  antennas: number;
  conducted: boolean;
  terminal: boolean;
  pci?: number;
  fullLoad?: boolean;
  antennaGainDbi?: number;
  /** The name of its mask, and the neighbouring bands that this names. Missing for eu-700. */
  mask?: string;
  bands?: (Range & { name: string })[];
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

/** What is needed to defend a verdict, as it was in one measurement. */
export interface Evidence {
  time: string;
  probe: { id: string; name: string | null; latitude: number | null; longitude: number | null };
  station: StationFacts;
  /** The whole mask, with its verdicts. */
  windows: WindowResult[];
  /** Missing in evidence from journal format 1. */
  signal?: StationSignal;
  plot: Plot;
  /** For each finding. Missing in evidence from journal formats 1 and 2. */
  byLoad?: (Range & { points: LoadPoint[] })[];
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

export const EXHIBIT_CAUSES = ['opened', 'escalated', 'repaired', 'request', 'basis'] as const;

/** What an incident says of one of its exhibits. It never changes. */
export interface ExhibitSummary {
  /** From 1. */
  number: number;
  time: string;
  /** Why it was made, and which try for that cause it was. */
  cause: (typeof EXHIBIT_CAUSES)[number];
  attempt: number;
  /** Of its `manifest.sha512`, which holds the hashes of all its files. */
  sha512: string;
  /** The fingerprint of the key that has signed it. */
  key: string;
  /** Whether it shows what it was made for: the finding, or the repair. */
  shows: boolean;
  restsOn: 'samples' | 'sums';
  /** The seconds of its samples, and those that its verdicts rest on. */
  sampleS: number;
  spanS: number;
  /** Of its samples and sums. 0 if the disk did not take them. */
  bytes: number;
  /** Its gravest finding in the incident's windows. */
  finding: Finding | null;
  repair?: Repair[];
  /** It is of an interferer, and has no `finding`. */
  isOfWatch?: true;
  /** The incident's, when it was made. */
  basis: string | null;
}

/** An exhibit's small files, as text. The signature is in Base64. */
export type Papers = Record<'finding' | 'manifest' | 'publicKey' | 'signature', string>;

/** The journal keeps an exhibit's papers under this key. Evidence from format 1 or 2 lies under its incident's id. */
export const exhibitKey = (id: string, number: number): string => `${id}/${number}`;

/** Journal formats 1 and 2 kept one with each incident. */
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
