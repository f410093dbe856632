import { EventEmitter } from 'node:events';
import type { LiveEvent, Status } from '../api/probe.js';
import type { Config } from '../config/load.js';
import { messageOf } from '../errors.js';
import { cellChecks, hearingChecks, isWatchedWell, type Listened } from '../incidents/hearing.js';
import { BLINDING_FAULTS, type Incident, type ProbeFault, STATION_FAULTS } from '../incidents/incident.js';
import type { Change, TrackerRules } from '../incidents/track.js';
import { Tracker } from '../incidents/tracker.js';
import { occupancyBlocks } from '../mask/band.js';
import { measureOccupancy } from '../measurement/occupancy.js';
import { healthPoints, incidentPoints, openIncidentPoints, REPEAT_OPEN_MS, stationPoints } from '../outputs/points.js';
import { clockStamp } from '../outputs/server-clock.js';
import { type Cycle, verdictLines } from '../store/cycle.js';
import type { JournalKeeper } from '../store/keeper.js';
import type { Entry } from '../store/pending.js';
import type { Clock } from '../system/clock.js';
import { type Logger, StateLog } from '../system/log.js';
import { round, sameRange } from '../units.js';
import { alertText } from '../wording/incidents.js';
import { Coverage } from './coverage.js';
import type { Deliveries } from './deliveries.js';
import { stationFacts } from './evidence.js';
import { probeChecks } from './health.js';
import { healthFields } from './health-fields.js';
import { type ConfigHashes, configHashes } from './health-hashes.js';
import type { Measured } from './judging.js';
import { keepingChecks, lossKind } from './keeping-checks.js';
import { leaveToOriginal, placeOf } from './place.js';
import { gatherProof } from './proof.js';
import { renamedStations } from './renames.js';
import { JudgeFault } from './sources/judge-fault.js';
import type { Gap, Source } from './sources/source.js';
import { spectrumLine } from './spectrum-line.js';
import { storageRules } from './storage-rules.js';
import { timeChecks } from './time-checks.js';
import type { TimeAccount } from './timekeeper.js';

/** What the recorder works with. All but the clock can change at a reload. */
export interface Surroundings {
  readonly clock: Clock;
  config: Config;
  source: Source;
  deliveries: Deliveries;
  status(): Status;
}

/** The log learns of these only from their incidents, and so needs the detail too. */
const UNLOGGED: readonly (ProbeFault | null)[] = [
  'held-up',
  'not-running',
  'clock-step',
  'retention',
  'copied',
  'stdio',
];

const trackerRules = ({ incidents, scan }: Config, outcome: Measured | Gap): TrackerRules => ({
  cycleS: 'gap' in outcome && !outcome.isJudgeFault ? scan.period : outcome.durationS,
  openAfter: incidents.openAfter,
  closeAfter: incidents.closeAfter,
  recurWithinCycles: incidents.recurWithin / Math.max(scan.period, outcome.durationS),
  worseByDb: incidents.worseBy,
  remindAfterS: incidents.remindAfter,
});

/** Turns each cycle into one journal entry, with its incidents, evidence and messages. */
export class Recorder {
  readonly events = new EventEmitter<{ live: [LiveEvent] }>().setMaxListeners(0);
  readonly tracker: Tracker;
  /** Whether the last cycle judged a station. Handsets count only where there is no base station. */
  isJudging = false;
  readonly coverage = new Coverage();
  /** Whether it has an incident about going blind, and keeps doing so. */
  isPatchy = false;
  /** What the judge threw in the last cycle that had samples. */
  judgeFault: string | null = null;
  /** Grows with each alert and note. */
  incidentChanges = 0;
  private readonly stateLog: StateLog;
  /** An incident's points need times of their own, or one change would overwrite another. */
  private lastPointMs = 0;
  private repeatedMs = 0;
  private stored: { config: Config; hashes: ConfigHashes } | undefined;
  /** The stations that the last cycle judged. */
  private judged = new Set<string>();
  private copied: string | undefined;
  private recording: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly keeper: JournalKeeper,
    private readonly log: Logger,
    private readonly now: Surroundings,
  ) {
    this.copied = keeper.tryRead((journal) => leaveToOriginal(journal, now.config, now.clock.isoTime()), undefined);
    this.tracker = new Tracker(keeper.journal.trackerState());
    this.stateLog = new StateLog(log);
  }

  /** `config` is the one that the cycle was measured under. `show` is called just before anyone is told of it. */
  record(outcome: Measured | Gap, account: TimeAccount, config: Config, show: (cycle: Cycle) => void): Promise<void> {
    return this.inTurn(() => this.recordNow(outcome, account, config, show));
  }

  /** Adds an operator's note to an incident, and with `close` ends it. */
  annotate(id: string, by: string, note: string, close: boolean): Promise<Incident | undefined> {
    return this.inTurn(() => {
      const { tracker, keeper } = this;
      const stored = keeper.journal.incidents.get(id);
      if (!stored) return undefined;
      const incident = tracker.find(id) ?? structuredClone(stored);
      const timeMs = this.now.clock.wallMs();
      const remark = { time: new Date(timeMs).toISOString(), by, note };
      const action = close && incident.state === 'open' ? 'closed' : 'acknowledged';
      incident.acknowledged = remark;
      incident.notes = [...incident.notes, { ...remark, action }];
      const [ended] = close ? tracker.end((open) => open.id === id, 'operator', remark.time) : [];
      const change = ended ?? { incident: structuredClone(incident), opened: true, worseByDb: 0 };
      this.commit([change], {}, () => [clockStamp(this.now.clock), ...this.pointsOf([change], timeMs, true)]);
      if (!ended) this.tell({ type: 'incident', event: 'acknowledged', incident: change.incident });
      const { fault } = keeper.state();
      if (fault) throw new Error(`the note is taken, but only in memory until the journal can be written: ${fault}`);
      return change.incident;
    });
  }

  /** A note that came while a clip is being taken would store the tracker's new state without its alerts. */
  private inTurn<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    const result = this.recording.then(work);
    this.recording = result.catch(() => {});
    return result;
  }

  private async recordNow(
    given: Measured | Gap,
    account: TimeAccount,
    config: Config,
    show: (cycle: Cycle) => void,
  ): Promise<void> {
    const { keeper, tracker, now } = this;
    const [outcome, cycle] = this.withCycle(given, config);
    if (config !== this.stored?.config) for (const words of keeper.review(storageRules(config))) this.log.warn(words);
    // A recording's own times owe nothing to our clock.
    const stamp = 'gap' in outcome || outcome.timeMs === undefined ? [clockStamp(this.now.clock)] : [];
    const time = new Date(cycle.timeMs).toISOString();
    const status = { ...now.status(), time };
    const setUp =
      config === this.stored?.config
        ? undefined
        : {
            probe: status.probe,
            stations: config.stations.map(stationFacts),
            uncertaintyDb: round(config.uncertaintyDb, 2),
            budget: config.budget ?? null,
            place: placeOf(config.dataDir),
          };
    const hashes = config === this.stored?.config ? this.stored.hashes : configHashes(config);
    this.stored = { config, hashes };
    const before = setUp && keeper.tryRead((journal) => journal.setUp()?.stations, undefined);
    const left = (before ?? []).filter(({ id }) => config.stations.every((station) => station.id !== id));
    const changes = [
      ...(setUp && before ? tracker.rename(renamedStations(before, setUp.stations), time) : []),
      ...tracker.end((incident) => !isWatched(incident, config, status), 'unwatched', time),
      ...this.follow(cycle, outcome, account, config, status),
    ];
    const clipMarginDb = (id: string): number | undefined =>
      keeper.tryRead((journal) => journal.incidents.clipMarginDb(id), undefined);
    const proof =
      'gap' in outcome
        ? {}
        : await gatherProof(changes, { measured: outcome, config, status, source: now.source, clipMarginDb }).catch(
            // The alert must go out all the same.
            (error) => this.stateLog.set('proof', 'error', `no evidence could be kept: ${messageOf(error)}`),
          );
    show(cycle);
    const told = changes.filter(
      ({ alert, opened, worseByDb, renamedFrom }) => alert || renamedFrom || (opened && worseByDb > 0),
    );
    this.commit(changes, { cycle, setUp, ...proof }, () => [
      ...stamp,
      ...healthPoints(
        cycle,
        healthFields(
          { ...status, judging: this.isJudging, judgedShare: this.coverage.judged(), openIncidents: tracker.open() },
          outcome,
          hashes,
        ),
      ),
      ...config.stations.flatMap(({ id }) => stationPoints(cycle, id, this.judged.has(id) ? 'judged' : 'unjudged')),
      ...left.flatMap(({ id }) => stationPoints(cycle, id, 'unwatched')),
      ...this.pointsOf(told, cycle.timeMs, false),
      ...this.repeatedPoints(cycle.timeMs),
    ]);
  }

  private follow(
    cycle: Cycle,
    outcome: Measured | Gap,
    account: TimeAccount,
    config: Config,
    status: Status,
  ): Change[] {
    const { tracker } = this;
    const { probe, simulated } = cycle;
    const rules = trackerRules(config, outcome);
    const losses = this.keeper.takeLosses();
    for (const loss of losses) this.stateLog.set(lossKind(loss).replace(/\d+/g, ''), 'error', loss);
    const stations = config.stations.map(({ id, name, pci, mask }, index): Listened => {
      const { windows = [], signal } = cycle.stations.at(index) ?? {};
      return { id, name, pci, block: mask.block, terminal: mask.terminal, windows, signal };
    });
    const bases = stations.filter(({ terminal }) => !terminal);
    this.judged = new Set(stations.filter(isWatchedWell).map(({ id }) => id));
    this.isJudging = (bases.length > 0 ? bases : stations).some(isWatchedWell);
    const { cells, checks: aboutCells } = cellChecks(stations, tracker.state.cells, rules.openAfter);
    Object.assign(tracker.state, { cells, stamp: account.stamp });
    const isJudgeFault = this.noteJudge(outcome);
    const checks = [
      ...probeChecks(status, config, outcome),
      ...keepingChecks(status, losses, this.copied),
      ...timeChecks(account, config.scan.period),
      ...hearingChecks(stations, cycle.occupancy, isJudgeFault ? 'judge' : 'no-samples'),
      ...aboutCells,
    ];
    this.copied = undefined;
    const facts = { time: status.time, durationS: outcome.durationS, probe, simulated, stations, checks };
    const changes = tracker.update(facts, rules);
    const missedS = account.heldUpS + (account.absence?.seconds ?? 0);
    this.coverage.add(this.isJudging ? outcome.durationS : 0, missedS + (this.isJudging ? 0 : outcome.durationS));
    this.isPatchy =
      this.coverage.isPatchy(rules.closeAfter) && tracker.open().some(({ fault }) => BLINDING_FAULTS.includes(fault));
    return changes;
  }

  /** Returns whether the judge has failed in this cycle. */
  private noteJudge(outcome: Measured | Gap): boolean {
    if ('gap' in outcome && !outcome.isJudgeFault) return false;
    this.judgeFault = 'gap' in outcome ? outcome.gap : null;
    if (this.judgeFault === null) this.stateLog.clear('judge', 'the judge works again');
    else this.stateLog.set('judge', 'error', `${this.judgeFault}. This is a fault in bemwatch`);
    return this.judgeFault !== null;
  }

  /** An exception here would end the daemon at each start, before it could tell anyone. */
  private withCycle(outcome: Measured | Gap, config: Config): [Measured | Gap, Cycle] {
    try {
      return [outcome, this.cycleOf(outcome, config)];
    } catch (error) {
      const gap = { gap: new JudgeFault(error).message, isJudgeFault: true, durationS: outcome.durationS };
      return [gap, this.cycleOf(gap, config)];
    }
  }

  private cycleOf(outcome: Measured | Gap, config: Config): Cycle {
    const wantedMs = ('gap' in outcome ? undefined : outcome.timeMs) ?? this.now.clock.wallMs();
    const timeMs = this.keeper.tryRead((journal) => journal.history.freeTimeMs(wantedMs), wantedMs);
    const cycle = {
      timeMs,
      durationS: round(outcome.durationS, 3),
      probe: config.probe.id,
      simulated: this.now.source.state.simulated,
    };
    if ('gap' in outcome) return { ...cycle, stations: [], occupancy: [] };
    const { observation, judgements } = outcome;
    const blocks = config.stations.map((station) => station.mask.block);
    return {
      ...cycle,
      stations: judgements.map(({ windows, signal }, index) => ({ id: config.stations[index].id, windows, signal })),
      occupancy: measureOccupancy(observation, occupancyBlocks(config.plan, blocks)),
      spectrum: spectrumLine(observation, blocks, config.range),
    };
  }

  private pointsOf(changes: readonly Change[], timeMs: number, mayMove: boolean): string[] {
    return changes.flatMap(({ incident, renamedFrom }) => {
      const isCrowded = mayMove && timeMs <= this.lastPointMs && this.lastPointMs - timeMs < 1000;
      this.lastPointMs = isCrowded ? this.lastPointMs + 1 : timeMs;
      // The series under the old name would stay open for ever.
      const former = renamedFrom ? incidentPoints({ ...renamedFrom, state: 'resolved' }, this.lastPointMs) : [];
      return [...former, ...incidentPoints(incident, this.lastPointMs)];
    });
  }

  private repeatedPoints(timeMs: number): string[] {
    if (Math.abs(timeMs - this.repeatedMs) < REPEAT_OPEN_MS) return [];
    this.repeatedMs = timeMs;
    return this.tracker.open().flatMap((incident) => openIncidentPoints(incident, timeMs));
  }

  /** A cycle is reported once it is on disk. News of an incident does not wait for a disk that fails. */
  private commit(changes: readonly Change[], parts: Partial<Entry>, points: () => string[]): void {
    const { keeper, now } = this;
    const entry: Entry = {
      evidence: [],
      clips: [],
      ...parts,
      incidents: changes.filter(({ opened }) => opened).map(({ incident }) => incident),
      forgotten: changes.filter(({ forgotten }) => forgotten).map(({ incident }) => incident.id),
      tracker: structuredClone(this.tracker.state),
      messages: now.deliveries.messages(changes, () => points().join('\n')),
    };
    const stored = keeper.commit(entry, storageRules(now.config));
    const { fault } = keeper.state();
    if (fault) this.stateLog.set('journal', 'error', `the journal cannot be written: ${fault}. Cycles wait in memory`);
    else this.stateLog.clear('journal', 'the journal can be written again');
    for (const cycle of stored) this.tell({ type: 'cycle', stations: verdictLines(cycle) });
    for (const { alert, incident, renamedFrom } of changes) {
      if (renamedFrom) this.log.info(`incident ${incident.id} goes on: ${incident.developments.at(-1)?.text}`);
      if (!alert) continue;
      const { event, cause } = alert;
      const detail = event !== 'resolved' && UNLOGGED.includes(incident.fault) ? `. ${incident.detail}` : '';
      this.log[event === 'resolved' ? 'info' : 'warn'](
        `incident ${incident.id}: ${alertText({ ...alert, incident }).title}${detail}`,
      );
      this.tell({ type: 'incident', event, cause, incident });
    }
    now.deliveries.wake(changes.some(({ renamedFrom }) => renamedFrom));
  }

  private tell(event: LiveEvent): void {
    this.incidentChanges += +(event.type === 'incident');
    this.events.emit('live', event);
  }
}

function isWatched({ station, windows, fault, subject }: Incident, config: Config, status: Status): boolean {
  if (STATION_FAULTS.includes(fault)) return config.stations.some(({ id, mask }) => id === subject && !mask.terminal);
  if (fault === 'heartbeat') return config.heartbeat !== undefined;
  if (fault) return fault !== 'output' || status.outputs.some(({ name }) => name === subject);
  const mask = config.stations.find(({ id }) => id === station)?.mask;
  const isJudged = (range: Incident['windows'][number]): boolean =>
    range.lowHz < config.range.highHz &&
    range.highHz > config.range.lowHz &&
    (mask?.windows.some((window) => sameRange(window, range) && window.limitDbm !== null) ?? false);
  return windows.every(isJudged);
}
