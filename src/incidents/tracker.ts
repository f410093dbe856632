import { randomBytes } from 'node:crypto';
import { overlaps, type Range, sameRange } from '../units.js';
import { isFinding, type WindowResult } from '../verdict/types.js';
import type { Incident, IncidentEvent, ProbeFault, Worst } from './incident.js';

export interface TrackerRules {
  openAfter: number;
  closeAfter: number;
  /** In cycles, so that no jump of the clock can upset it. */
  recurWithinCycles: number;
}

/** The state of something that can be wrong with the probe. Leave it out of a cycle while it is unknown. */
export interface ProbeCheck {
  fault: ProbeFault;
  /** Tells apart faults of one kind, such as two outputs. */
  subject?: string;
  /** Missing while all is well. */
  detail?: string;
  /** Opens an incident at once, for what happens only once. */
  urgent?: boolean;
}

export interface CycleFacts {
  time: string;
  probe: string;
  simulated: boolean;
  /** Empty while the receiver is down. */
  stations: readonly { id: string; name?: string; windows: readonly WindowResult[] }[];
  checks: readonly ProbeCheck[];
}

/** An incident, or exceedances that may yet become one. */
interface Track {
  incident: Incident;
  opened: boolean;
  violations: number;
  cleanCycles: number;
  lastSeenCycle: number;
  /** How many incidents in a row came before it, and the longest quiet spell among them. */
  recurrences: number;
  longestGap: number;
}

/** All that the tracker needs to go on after a restart. */
export interface TrackerState {
  cycle: number;
  tracks: Track[];
  /** Those that were resolved a short while ago. */
  ended: Track[];
}

export interface Change {
  incident: Incident;
  /** Missing for a change that is no news. */
  event?: IncidentEvent;
  opened: boolean;
  /** How much further over the limit it went in this cycle; infinite at first sight. */
  worseByDb: number;
  /** It never became an incident, and its evidence can go. */
  forgotten?: boolean;
}

/** Exceedances this many cycles apart do not add up, even if no clean cycle came between them. */
const FORGET_CYCLES = 360;

/** From this many recurrences on, an incident stays open through the quiet spells. */
const FLAPPING = 2;

const touches = (a: Range, b: Range): boolean => a.lowHz <= b.highHz && b.lowHz <= a.highHz;

function worstOf(window: WindowResult, time: string): Worst {
  const { lowHz, highHz, bandwidthHz, table, uncertaintyDb = 0, confirmed = false } = window;
  const [eirpDbm, limitDbm, marginDb] = [window.eirpDbm ?? 0, window.limitDbm ?? 0, window.marginDb ?? 0];
  return {
    time,
    lowHz,
    highHz,
    eirpDbm,
    limitDbm,
    marginDb,
    uncertaintyDb,
    bandwidthHz,
    table,
    reason: window.reason ?? 'unattributed',
    confirmed,
  };
}

/** Turns each cycle's verdicts into incidents. It does no I/O: the caller stores its state with the cycle. */
export class Tracker {
  constructor(readonly state: TrackerState = { cycle: 0, tracks: [], ended: [] }) {}

  open(): Incident[] {
    return this.state.tracks.filter((track) => track.opened).map((track) => track.incident);
  }

  /** A copy of an incident that has not ended. */
  find(id: string): Incident | undefined {
    return structuredClone(this.state.tracks.find((track) => track.incident.id === id)?.incident);
  }

  acknowledge(id: string, acknowledged: Incident['acknowledged']): Incident | undefined {
    for (const { incident } of this.state.tracks) if (incident.id === id) incident.acknowledged = acknowledged;
    return this.find(id);
  }

  update(facts: CycleFacts, rules: TrackerRules): Change[] {
    const { state } = this;
    state.cycle++;
    state.ended = state.ended.filter((track) => state.cycle - track.lastSeenCycle <= rules.recurWithinCycles);
    const seen = new Map<Track, { worseByDb: number; violation: boolean; urgent?: boolean }>();
    for (const station of facts.stations) {
      for (const window of station.windows
        .filter(isFinding)
        .sort((a, b) => (a.marginDb ?? 0) - (b.marginDb ?? 0) || a.lowHz - b.lowHz)) {
        this.noteFinding(facts, station, window, seen);
      }
    }
    for (const { fault, subject = null, detail, urgent } of facts.checks) {
      if (detail === undefined) continue;
      const matches = (track: Track): boolean => track.incident.fault === fault && track.incident.subject === subject;
      const track = state.tracks.find(matches) ?? this.start(facts, { verdict: 'blind', fault, subject }, matches);
      track.incident.detail = detail;
      seen.set(track, { worseByDb: 0, violation: false, urgent });
    }
    return [...state.tracks].flatMap((track) => {
      const sighting = seen.get(track);
      if (!sighting) return this.advanceUnseen(track, facts, rules);
      const event = this.advanceSeen(track, facts.time, sighting.violation, sighting.urgent ? 1 : rules.openAfter);
      return [this.change(track, { event, worseByDb: sighting.worseByDb })];
    });
  }

  /** Ends the incidents that `picks` chooses, for another cause than clean cycles. */
  end(picks: (incident: Incident) => boolean, resolution: 'operator' | 'unwatched', time: string): Change[] {
    return this.state.tracks
      .filter((track) => picks(track.incident))
      .map((track) => this.finish(track, resolution, time));
  }

  private noteFinding(
    facts: CycleFacts,
    station: CycleFacts['stations'][number],
    window: WindowResult,
    seen: Map<Track, { worseByDb: number; violation: boolean }>,
  ): void {
    const range = { lowHz: window.lowHz, highHz: window.highHz };
    const verdict = window.verdict === 'violation' ? 'violation' : 'suspect';
    const holds = ({ incident }: Track): boolean =>
      incident.station === station.id && incident.windows.some((other) => overlaps(other, range));
    // One emission can fill several windows side by side. A stray next to a shoulder is still another emission.
    const run = this.runAround(station.windows, window);
    const adjoins = (track: Track): boolean =>
      track.incident.station === station.id &&
      track.violations > 0 === (verdict === 'violation') &&
      track.incident.windows.some((other) => touches(other, run));
    const adjoinsNow = (track: Track): boolean =>
      track.incident.station === station.id &&
      seen.get(track)?.violation === (verdict === 'violation') &&
      track.incident.windows.some((other) => touches(other, run));
    const { tracks } = this.state;
    const fields = { station: station.id, stationName: station.name ?? null, verdict: 'suspect' as const, ...range };
    const track =
      tracks.find(holds) ??
      tracks.find(adjoinsNow) ??
      tracks.find((one) => !seen.has(one) && adjoins(one)) ??
      this.start(facts, fields, holds);
    const { incident } = track;
    if (!incident.windows.some((other) => sameRange(other, range)))
      incident.windows = [...incident.windows, range].sort((a, b) => a.lowHz - b.lowHz);
    const worst = worstOf(window, facts.time);
    // An accusation must cite a cycle in which the emission was tied to the station.
    const [wasTied, isTied] = [
      incident.worst !== null && incident.worst.reason !== 'unattributed',
      verdict === 'violation',
    ];
    const byLevel = (incident.worstMarginDb ?? Number.POSITIVE_INFINITY) - worst.marginDb;
    const worseByDb = wasTied === isTied || !incident.worst ? byLevel : isTied ? Number.POSITIVE_INFINITY : 0;
    if (worseByDb > 0) Object.assign(incident, { worst, worstMarginDb: worst.marginDb });
    const before = seen.get(track);
    seen.set(track, {
      worseByDb: Math.max(0, worseByDb, before?.worseByDb ?? 0),
      violation: isTied || (before?.violation ?? false),
    });
  }

  /** The unbroken stretch of windows with the same verdict that a window lies in. */
  private runAround(windows: readonly WindowResult[], window: WindowResult): Range {
    const run = { lowHz: window.lowHz, highHz: window.highHz };
    const alike = windows.filter((other) => other.verdict === window.verdict);
    for (const other of alike) if (other.lowHz === run.highHz) run.highHz = other.highHz;
    for (const other of alike.reverse()) if (other.highHz === run.lowHz) run.lowHz = other.lowHz;
    return run;
  }

  private start(
    facts: CycleFacts,
    fields: Partial<Incident> & Pick<Incident, 'verdict'>,
    matches: (track: Track) => boolean,
  ): Track {
    const { time, probe, simulated } = facts;
    const before = this.state.ended.findLast(matches);
    const id = `${time.slice(0, 10).replaceAll('-', '')}-${randomBytes(5).toString('hex')}`;
    const unknown = {
      station: null,
      stationName: null,
      lowHz: null,
      highHz: null,
      fault: null,
      subject: null,
      detail: null,
      worstMarginDb: null,
      worst: null,
    };
    const times = { since: time, openedAt: time, lastSeenAt: time, resolvedAt: null, resolution: null };
    const track: Track = {
      incident: {
        id,
        probe,
        ...unknown,
        windows: [],
        ...fields,
        state: 'open',
        ...times,
        cycles: 0,
        recurs: before?.incident.id ?? null,
        acknowledged: null,
        simulated,
      },
      opened: false,
      violations: 0,
      cleanCycles: 0,
      lastSeenCycle: this.state.cycle,
      recurrences: before ? before.recurrences + 1 : 0,
      longestGap: before ? Math.max(before.longestGap, this.state.cycle - before.lastSeenCycle) : 0,
    };
    this.state.tracks.push(track);
    return track;
  }

  private advanceSeen(track: Track, time: string, violation: boolean, openAfter: number): IncidentEvent | undefined {
    const { incident } = track;
    Object.assign(track, {
      cleanCycles: 0,
      lastSeenCycle: this.state.cycle,
      violations: track.violations + +violation,
    });
    Object.assign(incident, { lastSeenAt: time, cycles: incident.cycles + 1 });
    const escalates = incident.verdict === 'suspect' && track.violations >= openAfter;
    if (escalates) incident.verdict = 'violation';
    if (track.opened) return escalates ? 'escalated' : undefined;
    if (incident.cycles < openAfter) return undefined;
    track.opened = true;
    incident.openedAt = time;
    return 'opened';
  }

  private advanceUnseen(track: Track, facts: CycleFacts, rules: TrackerRules): Change[] {
    const { incident } = track;
    const windows = facts.stations.find((station) => station.id === incident.station)?.windows ?? [];
    // An inconclusive cycle is not a clean one, and neither is it a relapse.
    const isClean = incident.fault
      ? facts.checks.some((check) => check.fault === incident.fault && (check.subject ?? null) === incident.subject)
      : incident.windows.every((range) =>
          windows.some((window) => sameRange(window, range) && window.verdict === 'pass'),
        );
    if (isClean) track.cleanCycles++;
    const patience = track.recurrences >= FLAPPING ? Math.min(2 * track.longestGap, rules.recurWithinCycles) : 0;
    const isStale = !track.opened && this.state.cycle - track.lastSeenCycle > Math.max(FORGET_CYCLES, rules.closeAfter);
    return isStale || track.cleanCycles >= Math.max(rules.closeAfter, patience)
      ? [this.finish(track, 'clean', facts.time)]
      : [];
  }

  private finish(track: Track, resolution: NonNullable<Incident['resolution']>, time: string): Change {
    const { state } = this;
    state.tracks = state.tracks.filter((other) => other !== track);
    if (!track.opened) return this.change(track, { forgotten: true });
    Object.assign(track.incident, { state: 'resolved', resolvedAt: time, resolution });
    if (resolution === 'clean') state.ended.push(track);
    return this.change(track, { event: 'resolved' });
  }

  private change(track: Track, what: Partial<Change>): Change {
    return { incident: structuredClone(track.incident), opened: track.opened, worseByDb: 0, ...what };
  }
}
