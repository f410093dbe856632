import { randomBytes } from 'node:crypto';
import { overlaps, span } from '../units.js';
import { isFinding, type WindowResult } from '../verdict/types.js';
import type { Interference } from '../watch/interference.js';
import { interferenceWords } from '../wording/watches.js';
import { rebase, resume } from './basis.js';
import { endOf, FLAPPING, isAbout, longestSpanS } from './ending.js';
import { addFinding, findingOf } from './findings.js';
import { shapeOf, trackFor } from './grouping.js';
import { type Hold, isHeld, isOver } from './holds.js';
import { BLINDING_FAULTS, develop, type Incident, newIncident, type Resolution, stationOf } from './incident.js';
import { addBlind, addJudged, bearableS, hasStayed, type Lapse, lapseWords, newLapse } from './lapse.js';
import { type News, newsOf, type Sighting, toldNow } from './news.js';
import { followingLoadDb } from './repair.js';
import {
  type Change,
  type CycleFacts,
  isOpen,
  type ProbeCheck,
  type StationCycle,
  type Track,
  type TrackerRules,
  type TrackerState,
  type WatchCycle,
} from './track.js';
import { upgradedState } from './upgrade.js';

type Seen = Sighting &
  Pick<ProbeCheck, 'explainedBy' | 'detail' | 'missed'> & { worseByDb: number; startsAgain?: boolean };
type Sightings = Map<Track, Seen>;

/** An amplifier that oscillates wanders so far from one cycle to the next. */
const WANDER_HZ = 200_000;

const hasViolation = ({ findings }: Sighting): boolean => findings.some(({ verdict }) => verdict === 'violation');

/** Adds a sighting of a blinding fault to its account, and says how that now stands. */
function weigh(
  lapse: Lapse,
  { missed }: Pick<ProbeCheck, 'missed'>,
  { durationS }: CycleFacts,
  { openAfter, cycleS }: TrackerRules,
): { isDue: boolean; hasJustStayed: boolean; words: string | undefined } {
  const bearS = Math.max(bearableS(openAfter, cycleS), missed?.borneS ?? 0);
  const hadStayed = hasStayed(lapse, bearS);
  addBlind(lapse, missed?.seconds ?? durationS);
  const standing = {
    isDue: lapse.owedS >= bearS,
    hasJustStayed: !hadStayed && hasStayed(lapse, bearS),
    words: lapseWords(lapse, bearS),
  };
  if (missed) addJudged(lapse, durationS);
  return standing;
}

/** Turns each cycle's verdicts into incidents. It does no I/O: the caller stores its state with the cycle. */
export class Tracker {
  readonly state: TrackerState;

  constructor(stored: Partial<TrackerState> = {}) {
    this.state = upgradedState(structuredClone(stored));
  }

  open(): Incident[] {
    return this.state.tracks.filter(isOpen).map((track) => track.incident);
  }

  /** An incident that has not ended, or has only just. It is the tracker's own, not a copy. */
  find(id: string): Incident | undefined {
    return [...this.state.tracks, ...this.state.ended].find((track) => track.incident.id === id)?.incident;
  }

  update(facts: CycleFacts, rules: TrackerRules): Change[] {
    const { state } = this;
    for (const track of [...state.tracks, ...state.ended]) track.quietS += facts.durationS;
    state.ended = state.ended.filter(({ quietS }) => quietS <= rules.recurWithinS);
    for (const hold of state.holds) hold.leftS -= facts.durationS;
    this.release((hold) => isOver(hold, facts.time));
    const seen: Sightings = new Map();
    // The gravest first, so that what is tied to a station has its track before anything else looks for one.
    const findings = facts.stations.flatMap((station) =>
      station.windows.filter(isFinding).map((window) => ({ station, window })),
    );
    const rank = ({ verdict, reason }: WindowResult): number => +(verdict === 'suspect') + +(reason === 'unattributed');
    findings.sort(
      ({ window: a }, { window: b }) => rank(a) - rank(b) || (a.marginDb ?? 0) - (b.marginDb ?? 0) || a.lowHz - b.lowHz,
    );
    for (const { station, window } of findings) this.noteFinding(facts, station, window, seen);
    for (const check of facts.checks.filter(({ detail }) => detail !== undefined)) {
      const { fault, subject = null, missed } = check;
      const since = new Date(Date.parse(facts.time) - 1000 * (missed ? missed.seconds + facts.durationS : 0));
      const fields = { verdict: 'blind' as const, fault, subject, since: check.since ?? since.toISOString() };
      const matches = ({ incident }: Track): boolean => isAbout(check, incident);
      const track = state.tracks.find(matches) ?? this.start(facts, fields, matches);
      seen.set(track, { ...check, findings: [], worseByDb: 0 });
    }
    for (const watch of facts.watches ?? [])
      for (const found of watch.findings.toSorted((a, b) => b.levelDb - a.levelDb))
        this.noteInterference(facts, watch, found, seen, rules);
    // A cause opens before what it explains.
    const isEffect = (track: Track): number => +(seen.get(track)?.explainedBy !== undefined);
    return state.tracks
      .toSorted((a, b) => isEffect(a) - isEffect(b))
      .flatMap((track) => this.step(track, facts, seen, rules));
  }

  /** Ends the incidents that `picks` chooses, for another cause than what the cycles show. */
  end(picks: (incident: Incident) => boolean, resolution: 'operator' | 'unwatched', time: string): Change[] {
    const { state } = this;
    const ending = state.tracks.filter(
      ({ incident }) => picks(incident) && (resolution === 'operator' || incident.phase !== 'inherited'),
    );
    // To close an incident about a cell is to accept what the station has now.
    for (const { incident } of ending.filter(({ incident }) => incident.fault?.startsWith('cell-')))
      state.cells = state.cells.filter(({ station }) => station !== incident.subject);
    return ending.map((track) => this.finish(track, resolution, time));
  }

  /** Ends the holds that `picks` chooses. What is open under them, and still wrong, is told again. */
  release(picks: (hold: Hold) => boolean): void {
    const { state } = this;
    const ending = state.holds.filter(picks);
    state.holds = state.holds.filter((hold) => !ending.includes(hold));
    for (const track of state.tracks) if (isOpen(track) && isHeld(track.incident, ending)) track.doubtedCycles = 0;
  }

  /** A station's verdicts rest on other settings from now on. `text` says what has changed. */
  rebase(station: string, basis: string, text: string, time: string): Change[] {
    return this.state.tracks
      .filter(({ incident }) => incident.station === station)
      .map((track) => {
        if (!isOpen(track)) return this.finish(track, 'basis-changed', time);
        rebase(track, basis, text, time);
        return this.change(track, { worseByDb: Number.POSITIVE_INFINITY, isNewPhase: true });
      });
  }

  /** Carries all that is known of stations over to their new ids. The keys are the old ones. */
  rename(renamed: ReadonlyMap<string, { id: string; name: string | null }>, time: string): Change[] {
    const { cells, tracks, ended, holds } = this.state;
    for (const cell of cells) cell.station = renamed.get(cell.station)?.id ?? cell.station;
    for (const hold of holds) hold.station &&= renamed.get(hold.station)?.id ?? hold.station;
    return [...tracks, ...ended].flatMap((track) => {
      const { incident } = track;
      const formerStation = stationOf(incident);
      const next = formerStation === null ? undefined : renamed.get(formerStation);
      if (formerStation === null || !next) return [];
      const renamedFrom = structuredClone(incident);
      const stationName = incident.worst?.reason === 'unattributed' ? null : next.name;
      Object.assign(incident, incident.fault ? { subject: next.id } : { station: next.id, stationName });
      develop(incident, {
        time,
        cause: 'renamed',
        text: `Station ${formerStation} is now called ${next.id}.`,
        formerStation,
      });
      return isOpen(track) && incident.state === 'open' ? this.change(track, { renamedFrom }) : [];
    });
  }

  private noteFinding(facts: CycleFacts, station: StationCycle, window: WindowResult, seen: Sightings): void {
    const finding = findingOf(window, facts.time);
    const { lowHz, highHz } = window;
    const shape = shapeOf(window);
    const isLike = (track: Track): boolean =>
      track.incident.station === station.id &&
      ((shape === 'broad' && track.shape === shape) || track.incident.windows.some((other) => overlaps(other, window)));
    const track =
      trackFor(this.state.tracks, station, window) ??
      this.start(facts, { station: station.id, verdict: 'suspect', lowHz, highHz }, isLike);
    const sighting = seen.get(track) ?? { findings: [], worseByDb: 0 };
    seen.set(track, sighting);
    sighting.findings.push(finding);
    // Another station's limits and scale say nothing of this one's figures.
    if (track.incident.station !== station.id) return;
    if (resume(track, station.basis ?? null, finding.verdict === 'violation')) sighting.startsAgain = true;
    if (track.shape !== 'broad') track.shape = shape;
    const loadDb = followingLoadDb(window);
    if (loadDb !== undefined) track.faultLoadDb = Math.min(loadDb, track.faultLoadDb ?? loadDb);
    sighting.worseByDb = Math.max(sighting.worseByDb, addFinding(track.incident, finding, station));
  }

  private noteInterference(
    facts: CycleFacts,
    { id, unit }: WatchCycle,
    found: Interference,
    seen: Sightings,
    rules: TrackerRules,
  ): void {
    const { lowHz, highHz, kind } = found;
    const about = { lowHz: lowHz - WANDER_HZ, highHz: highHz + WANDER_HZ };
    const matches = ({ incident }: Track): boolean =>
      incident.watch === id && incident.windows.some((range) => overlaps(range, about));
    const track =
      this.state.tracks.find(matches) ??
      this.start(facts, { verdict: 'interference', watch: id, lowHz, highHz }, matches);
    const { incident, told } = track;
    incident.windows = [span([...incident.windows, { lowHz, highHz }])];
    if (seen.has(track)) return;
    const isWorse = found.riseDb >= (incident.interference?.riseDb ?? 0) + rules.worseByDb;
    // Its figures change only with an alert, so that the page, the report and the alert agree.
    const isTold = isWorse && (told.signs.worse ?? 0) + 1 >= rules.openAfter;
    if (!isOpen(track)) Object.assign(incident, { lowHz, highHz });
    if (!isOpen(track) || isTold) Object.assign(incident, { kind, interference: { ...found, unit } });
    const detail = interferenceWords(incident.interference ?? { ...found, unit });
    seen.set(track, { findings: [], worseByDb: 0, detail, isWorse });
  }

  private start(
    { time, probe, simulated }: CycleFacts,
    fields: Partial<Incident> & Pick<Incident, 'verdict'>,
    matches: (track: Track) => boolean,
  ): Track {
    const before = this.state.ended.findLast(matches);
    const id = `${time.slice(0, 10).replaceAll('-', '')}-${randomBytes(5).toString('hex')}`;
    const recurs = before?.incident.id ?? null;
    const incident = { ...newIncident(id, time, probe, fields.verdict), ...fields, recurs, simulated };
    const recurrences = before ? before.recurrences + 1 : 0;
    const track: Track = {
      incident,
      ...{ violations: 0, cleanCycles: 0, unseenCycles: 0, quietS: 0, cleanS: 0, reminders: 0 },
      recurrences,
      longestQuietS: before ? Math.max(before.longestQuietS, before.quietS) : 0,
      told: toldNow(incident),
    };
    // What flaps is one story to staff, so its earlier spells are the measure of this one.
    if (BLINDING_FAULTS.includes(incident.fault))
      track.lapse = newLapse(recurrences >= FLAPPING ? before?.lapse?.longestS : 0);
    this.state.tracks.push(track);
    return track;
  }

  private step(track: Track, facts: CycleFacts, seen: Sightings, rules: TrackerRules): Change[] {
    const { incident } = track;
    const [sighting, phase, held] = [seen.get(track), incident.phase, isHeld(incident, this.state.holds)];
    track.told.ageS += facts.durationS;
    // What is still wrong after the hold then opens as anything does, with none of the work's figures in it.
    if (held && !isOpen(track)) return [this.finish(track, 'clean', facts.time)];
    const end = sighting ? undefined : endOf(track, facts, rules);
    if (end) return [this.finish(track, end, facts.time)];
    const news = sighting && this.advance(track, facts, seen, rules, held);
    const alert = held ? undefined : (news ?? this.reminder(track, sighting, rules));
    if (alert) track.doubtedCycles = undefined;
    if (alert && sighting) incident.phase = 'seen';
    const isNewPhase = incident.phase !== phase;
    return sighting || alert || isNewPhase
      ? [this.change(track, { alert, isNewPhase, worseByDb: sighting?.worseByDb ?? 0 })]
      : [];
  }

  private advance(
    track: Track,
    facts: CycleFacts,
    seen: Sightings,
    rules: TrackerRules,
    held: boolean,
  ): Change['alert'] {
    const { time } = facts;
    const { incident, lapse } = track;
    const sighting = seen.get(track) ?? { findings: [], worseByDb: 0 };
    const { explainedBy, detail = null, state, urgent } = sighting;
    const isExplained = [...seen.keys()].some((other) => isOpen(other) && other.incident.fault === explainedBy);
    const isPending = !isOpen(track);
    Object.assign(track, { cleanCycles: 0, unseenCycles: 0, cleanS: 0, quietS: 0 });
    track.violations += +hasViolation(sighting);
    Object.assign(incident, { lastSeenAt: time, cycles: isExplained && isPending ? 0 : incident.cycles + 1 });
    if (!isPending && incident.phase !== 'inherited') incident.phase = 'seen';
    if (sighting.startsAgain) track.told = { ...toldNow(incident, track.told), ageS: track.told.ageS };
    if (isExplained && lapse && isPending) track.lapse = newLapse();
    if (isExplained) return undefined;
    const weighed = lapse && weigh(lapse, sighting, facts, rules);
    incident.detail = detail && [detail, weighed?.words].filter(Boolean).join(' ');
    if (held) return undefined;
    const isProven = incident.verdict === 'suspect' && track.violations >= rules.openAfter && hasViolation(sighting);
    if (isProven) incident.verdict = 'violation';
    if (isPending) {
      if (!urgent && !(weighed?.isDue ?? incident.cycles >= rules.openAfter)) return undefined;
      track.told = toldNow(incident, undefined, state);
      incident.openedAt = time;
      return { id: `${incident.id}-opened`, event: 'opened' };
    }
    const news: News | undefined = isProven
      ? { cause: 'violation', text: 'What was suspect is now a violation.' }
      : weighed?.hasJustStayed
        ? { cause: 'worse', text: incident.detail ?? '' }
        : newsOf(incident, track.told, sighting, rules);
    if (!news) return undefined;
    track.told = toldNow(incident, track.told, state);
    develop(incident, { time, ...news });
    // Whoever acknowledged it has not seen this.
    Object.assign(incident, { acknowledged: null, escalations: incident.escalations + 1 });
    const id = `${incident.id}-escalated${isProven && !incident.withdrawn ? '' : `-${incident.escalations}`}`;
    if (isProven) incident.withdrawn = undefined;
    return { id, event: 'escalated', cause: news.cause };
  }

  private reminder(track: Track, sighting: Sighting | undefined, rules: TrackerRules): Change['alert'] {
    const { incident, told } = track;
    const isStillThere =
      sighting && track.doubtedCycles !== undefined && (++track.doubtedCycles >= rules.openAfter || sighting.urgent);
    const isOurs = isOpen(track) && incident.phase !== 'inherited';
    const isOverdue = isOurs && !incident.acknowledged && rules.remindAfterS && told.ageS >= rules.remindAfterS;
    if (!isStillThere && !isOverdue) return undefined;
    told.ageS = 0;
    return { id: `${incident.id}-reminder-${++track.reminders}`, event: 'reminder' };
  }

  private finish(track: Track, resolution: Resolution, time: string): Change {
    const { state } = this;
    const { incident, faultLoadDb } = track;
    state.tracks = state.tracks.filter((other) => other !== track);
    if (!isOpen(track)) return this.change(track, { forgotten: true });
    Object.assign(incident, { state: 'resolved', phase: 'resolved', resolvedAt: time, resolution, exhibitDue: null });
    if (resolution === 'clean' || resolution === 'repaired') state.ended.push(track);
    return this.change(track, {
      alert: { id: `${incident.id}-resolved`, event: 'resolved' },
      ...(resolution === 'repaired' &&
        faultLoadDb !== undefined && { repair: { faultLoadDb, mostS: longestSpanS(track) } }),
    });
  }

  private change({ incident, idSuffix = '' }: Track, what: Partial<Change>): Change {
    if (what.alert) what.alert.id += idSuffix;
    return { incident: structuredClone(incident), worseByDb: 0, ...what };
  }
}
