import { randomBytes } from 'node:crypto';
import type { Cell } from '../cells/cell.js';
import type { Range } from '../units.js';
import type { StationSignal, WindowResult } from '../verdict/types.js';
import type { Interference } from '../watch/interference.js';
import type { Shift, Standing } from './basis.js';
import type { Hold } from './holds.js';
import type { Cause, Incident, IncidentEvent, ProbeFault } from './incident.js';
import type { Lapse } from './lapse.js';
import type { NewsRules, Told } from './news.js';

export interface TrackerRules extends NewsRules {
  /** Left out, there are no reminders. */
  remindAfterS?: number;
}

/** The state of something that can be wrong with the probe. Leave it out of a cycle while it is unknown. */
export interface ProbeCheck {
  fault: ProbeFault;
  /** Tells apart faults of one kind, such as two outputs. */
  subject?: string;
  /** Missing while all is well. */
  detail?: string;
  /** When it began, if that was before the cycle. */
  since?: string;
  /** A state that the open incident has not had before is news. */
  state?: string;
  /** Opens an incident at once, for what happens only once. */
  urgent?: boolean;
  /** Only cycles in a row count, for a search that misses now and then. */
  inARow?: boolean;
  /** For a blinding fault that has cost time before the cycle, and not the cycle itself. So much of it is always borne. */
  missed?: { seconds: number; borneS: number };
  /** While that fault has an open incident, it says all that this one would. */
  explainedBy?: ProbeFault;
}

export interface StationCycle {
  id: string;
  name?: string;
  windows: readonly WindowResult[];
  signal?: StationSignal;
  /** The name of its mask. */
  mask?: string;
  /** Names the settings that its verdicts rest on. */
  basis?: string;
}

/** What a watch has found in a cycle, and where it could have. */
export interface WatchCycle {
  id: string;
  unit: string;
  findings: readonly Interference[];
  seen: readonly Range[];
}

export interface CycleFacts {
  time: string;
  durationS: number;
  probe: string;
  simulated: boolean;
  /** Empty while the receiver is down. */
  stations: readonly StationCycle[];
  checks: readonly ProbeCheck[];
  watches?: readonly WatchCycle[];
}

/** An incident, or exceedances that may yet become one. */
export interface Track {
  incident: Incident;
  /** Counts towards `openAfter` and `closeAfter`. Unseen are the cycles that judged its windows and showed nothing. */
  violations: number;
  cleanCycles: number;
  unseenCycles: number;
  /** For how long the probe has run since it was last seen, and how much of that was clean. */
  quietS: number;
  cleanS: number;
  /** How many incidents in a row came before it, and the longest quiet spell among them. */
  recurrences: number;
  longestQuietS: number;
  reminders: number;
  told: Told;
  /** While staff may believe that it has ended: the cycles that have shown it since the start. */
  doubtedCycles?: number;
  /** Keeps its alerts' ids apart from any that were sent but never stored. */
  idSuffix?: string;
  /** For a blinding fault. */
  lapse?: Lapse;
  /** For an emission. */
  shape?: 'broad' | 'narrow';
  /** The least load at which it was seen to follow the traffic. */
  faultLoadDb?: number;
  shift?: Shift;
  /** By basis. */
  standings?: Record<string, Standing>;
}

export const isOpen = ({ incident }: { incident: Incident }): boolean => incident.phase !== 'pending';

/** How the clocks stood at the end of a cycle. */
export interface Stamp {
  wallMs: number;
  upMs: number;
  bootId: string;
  /** Whether the daemon was meant to go on watching. */
  goesOn: boolean;
  /** Whether it has come here in a backup. */
  isRestored?: boolean;
}

/** The cell that a station has had, and in how many searches in a row it was found at first. */
export interface KnownCell extends Pick<Cell, 'technology' | 'pci'> {
  station: string;
  /** The block and the `pci` that the station was configured with. */
  setting: string;
  sightings: number;
}

/** All that the tracker needs to go on after a restart. */
export interface TrackerState {
  tracks: Track[];
  /** Those that were resolved a short while ago. */
  ended: Track[];
  cells: KnownCell[];
  holds: Hold[];
  /** Of the last cycle. */
  stamp?: Stamp;
}

/** For a state that may lack what was last sent, such as the end of an incident. What is seen again is then told again. */
export function doubted(state: TrackerState): TrackerState {
  const doubt = { doubtedCycles: 0, idSuffix: `.${randomBytes(3).toString('hex')}` };
  return { ...state, tracks: state.tracks.map((track) => (isOpen(track) ? { ...track, ...doubt } : track)) };
}

export interface Change {
  incident: Incident;
  /** Missing for a change that is no news. */
  alert?: { id: string; event: IncidentEvent; cause?: Cause };
  /** How much further over the limit it went in this cycle; infinite at first sight. */
  worseByDb: number;
  isNewPhase?: boolean;
  /** It never became an incident, and its evidence can go. */
  forgotten?: boolean;
  /** With the end `repaired`: what an exhibit must show, and the longest span that may show it. */
  repair?: { faultLoadDb: number; mostS: number };
  /** What it was before its station got another id. */
  renamedFrom?: Incident;
}
