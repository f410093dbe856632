import type { Status } from '../api/probe.js';
import { bandsOf } from '../config/bands.js';
import type { Config } from '../config/load.js';
import { cellChecks, hearingChecks, isWatchedWell, type Listened } from '../incidents/hearing.js';
import { BLINDING_FAULTS, type Incident, STATION_FAULTS } from '../incidents/incident.js';
import { type Change, isOpen, type TrackerRules } from '../incidents/track.js';
import { Tracker } from '../incidents/tracker.js';
import { occupancyBlocks } from '../mask/band.js';
import { measureOccupancy } from '../measurement/occupancy.js';
import { healthPoints, openIncidentPoints, REPEAT_OPEN_MS, stationPoints } from '../outputs/points.js';
import { clockStamp } from '../outputs/server-clock.js';
import type { Cycle } from '../store/cycle.js';
import type { JournalKeeper } from '../store/keeper.js';
import type { Clock } from '../system/clock.js';
import { type Logger, StateLog } from '../system/log.js';
import { overlaps, round, sameRange } from '../units.js';
import { Casework } from './casework.js';
import { Coverage } from './coverage.js';
import type { Deliveries } from './deliveries.js';
import { ExhibitKeeper } from './exhibit-keeper.js';
import { Exhibitor } from './exhibitor.js';
import { probeChecks } from './health.js';
import { healthFields } from './health-fields.js';
import { type ConfigHashes, configHashes } from './health-hashes.js';
import type { Measured } from './judging.js';
import { keepingChecks, lossKind } from './keeping-checks.js';
import { leaveToOriginal } from './place.js';
import { Publisher } from './publisher.js';
import { SetUpWatch } from './set-up.js';
import { JudgeFault } from './sources/judge-fault.js';
import type { Gap, Source } from './sources/source.js';
import { spectrumLine } from './spectrum-line.js';
import { storageRules } from './storage-rules.js';
import { timeChecks } from './time-checks.js';
import type { TimeAccount } from './timekeeper.js';
import { DOWNLINK, Watching } from './watching.js';

/** What the recorder works with. All but the clock can change at a reload. */
interface Surroundings {
  readonly clock: Clock;
  config: Config;
  source: Source;
  deliveries: Deliveries;
  status(): Status;
  /** Tells the watchdog that work goes on. */
  onProgress(): void;
}

const trackerRules = ({ incidents, scan }: Config, outcome: Measured | Gap): TrackerRules => ({
  cycleS: 'gap' in outcome && !outcome.isJudgeFault ? scan.period : outcome.durationS,
  openAfter: incidents.openAfter,
  closeAfter: incidents.closeAfter,
  recurWithinS: incidents.recurWithin,
  worseByDb: incidents.worseBy,
  remindAfterS: incidents.remindAfter,
});

/** Turns each cycle into one journal entry, with its incidents, exhibits and messages. */
export class Recorder {
  readonly tracker: Tracker;
  readonly publisher: Publisher;
  readonly casework: Casework;
  readonly exhibits: ExhibitKeeper;
  readonly exhibitor: Exhibitor;
  readonly watching: Watching;
  /** Whether the last cycle judged a station. Handsets count only where there is no base station. */
  isJudging = false;
  readonly coverage = new Coverage();
  /** Whether it has an incident about going blind, and keeps doing so. */
  isPatchy = false;
  /** What the judge threw in the last cycle that had samples. */
  judgeFault: string | null = null;
  private readonly stateLog: StateLog;
  private readonly setUp: SetUpWatch;
  private repeatedMs = 0;
  private stored: { config: Config; hashes: ConfigHashes } | undefined;
  /** The stations that the last cycle judged. */
  private judged = new Set<string>();
  private copied: string | undefined;

  constructor(
    private readonly keeper: JournalKeeper,
    private readonly log: Logger,
    private readonly now: Surroundings,
  ) {
    this.copied = keeper.tryRead((journal) => leaveToOriginal(journal, now.config, now.clock.isoTime()), undefined);
    this.tracker = new Tracker(keeper.journal.trackerState());
    this.stateLog = new StateLog(log);
    this.publisher = new Publisher(keeper, this.tracker, log, now);
    this.exhibits = new ExhibitKeeper(now.config.dataDir, keeper, log);
    this.watching = new Watching(keeper, () => this.tracker.open());
    this.exhibitor = new Exhibitor(this.exhibits, this.watching, now.clock, log, () => now.onProgress());
    this.casework = new Casework(keeper, this.tracker, this.publisher, this.exhibits, this.watching, now.clock);
    this.setUp = new SetUpWatch(keeper, this.tracker);
  }

  /** `config` is the one that the cycle was measured under. `show` is called just before anyone is told of it. */
  record(outcome: Measured | Gap, account: TimeAccount, config: Config, show: (cycle: Cycle) => void): Promise<void> {
    return this.publisher.inTurn(() => this.recordNow(outcome, account, config, show));
  }

  /** Stores what the watches have learnt since they last did. */
  close(): void {
    if (this.now.config.watch.length === 0) return;
    this.watching.save();
    this.publisher.commit([], {}, () => []);
  }

  private async recordNow(
    given: Measured | Gap,
    account: TimeAccount,
    config: Config,
    show: (cycle: Cycle) => void,
  ): Promise<void> {
    const { keeper, tracker, publisher, now } = this;
    const [outcome, cycle] = this.withCycle(given, config);
    if (config !== this.stored?.config) for (const words of keeper.review(storageRules(config))) this.log.warn(words);
    // A recording's own times owe nothing to our clock.
    const stamp = 'gap' in outcome || outcome.timeMs === undefined ? [clockStamp(this.now.clock)] : [];
    const time = new Date(cycle.timeMs).toISOString();
    const status = { ...now.status(), time };
    const hashes = config === this.stored?.config ? this.stored.hashes : configHashes(config);
    this.stored = { config, hashes };
    const { entry, incidents, left } = this.setUp.follow(config, status, !('gap' in outcome));
    const changes = [
      ...incidents,
      ...tracker.end((incident) => !isWatched(incident, config, status), 'unwatched', time),
      ...this.follow(cycle, outcome, account, config, status),
    ];
    this.linkToEarlier(changes);
    const startMs = now.clock.steadyMs();
    const evidence =
      'gap' in outcome
        ? []
        : await this.exhibitor.make(changes, tracker, { measured: outcome, config, status, source: now.source });
    if (evidence.length > 0) this.coverage.miss((now.clock.steadyMs() - startMs) / 1000);
    show(cycle);
    const told = changes.filter((one) => one.alert || one.renamedFrom || (isOpen(one) && one.worseByDb > 0));
    publisher.commit(changes, { cycle, ...entry, evidence }, () => [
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
      ...left.flatMap((id) => stationPoints(cycle, id, 'unwatched')),
      ...publisher.pointsOf(told, cycle.timeMs, false),
      ...this.repeatedPoints(cycle.timeMs),
    ]);
    await this.exhibits.tend(config, outcome.durationS);
  }

  /** The tracker remembers only what ended a short while ago. */
  private linkToEarlier(changes: readonly Change[]): void {
    for (const { alert, incident } of changes) {
      const own = alert?.event === 'opened' && incident.recurs === null && this.tracker.find(incident.id);
      if (own)
        own.recurs = incident.recurs = this.keeper.tryRead(({ incidents }) => incidents.earlier(own)?.id, null) ?? null;
    }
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
      return {
        id,
        name,
        pci,
        block: mask.block,
        terminal: mask.terminal,
        mask: mask.name,
        windows,
        signal,
        basis: this.setUp.bases.get(id),
      };
    });
    const bases = stations.filter(({ terminal }) => !terminal);
    this.judged = new Set(stations.filter(isWatchedWell).map(({ id }) => id));
    const watched = this.watching.follow(outcome, config);
    if (watched.kept.length > 0) cycle.watches = watched.kept;
    this.isJudging =
      stations.length > 0 ? (bases.length > 0 ? bases : stations).some(isWatchedWell) : this.watching.isHearing;
    const { cells, checks: aboutCells } = cellChecks(stations, tracker.state.cells, rules.openAfter);
    Object.assign(tracker.state, { cells, stamp: account.stamp });
    const isJudgeFault = this.noteJudge(outcome);
    const checks = [
      ...probeChecks(status, config, outcome),
      ...keepingChecks(status, losses, this.copied),
      ...timeChecks(account, config.scan.period),
      ...hearingChecks(stations, cycle.occupancy, isJudgeFault ? 'judge' : 'no-samples'),
      ...aboutCells,
      ...watched.checks,
      ...this.exhibits.checks(),
    ];
    this.copied = undefined;
    const facts = {
      time: status.time,
      durationS: outcome.durationS,
      probe,
      simulated,
      stations,
      checks,
      watches: watched.facts,
    };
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
    const bands = bandsOf(config).map(({ stations, range }, at) => {
      const { observation } = outcome.bands?.[at] ?? outcome;
      const blocks = stations.map((station) => station.mask.block);
      const occupancy = measureOccupancy(
        observation,
        occupancyBlocks(stations.at(0)?.mask.plan ?? config.plan, blocks),
      );
      return { occupancy, line: blocks.length > 0 ? spectrumLine(observation, blocks, range) : undefined };
    });
    const watched = (outcome.watched?.ranges ?? []).map(({ observation }, at) =>
      spectrumLine(observation, [config.watch[at].range], config.watch[at].range),
    );
    const [spectrum, ...more] = [...bands.map(({ line }) => line), ...watched].filter((line) => line !== undefined);
    return {
      ...cycle,
      stations: outcome.judgements.map(({ windows, signal }, index) => ({
        id: config.stations[index].id,
        windows,
        signal,
      })),
      occupancy: bands.flatMap(({ occupancy }) => occupancy),
      spectrum,
      ...(more.length > 0 && { moreSpectra: more }),
    };
  }

  private repeatedPoints(timeMs: number): string[] {
    if (Math.abs(timeMs - this.repeatedMs) < REPEAT_OPEN_MS) return [];
    this.repeatedMs = timeMs;
    return this.tracker.open().flatMap((incident) => openIncidentPoints(incident, timeMs));
  }
}

function isWatched({ station, windows, fault, subject, watch }: Incident, config: Config, status: Status): boolean {
  if (fault === 'watch-lost') return config.watch.some(({ id }) => id === subject);
  if (watch)
    return config.watch.some(
      ({ id, range }) => watch === DOWNLINK || (id === watch && windows.some((one) => overlaps(one, range))),
    );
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
