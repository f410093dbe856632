import { EventEmitter } from 'node:events';
import type { LiveEvent, Status } from '../api/probe.js';
import type { Config } from '../config/load.js';
import type { Incident } from '../incidents/incident.js';
import { type Change, Tracker } from '../incidents/tracker.js';
import { alertText } from '../incidents/wording.js';
import { cyclePoints, healthPoints, incidentPoints } from '../outputs/points.js';
import { type Cycle, verdictLines } from '../store/cycle.js';
import type { Entry } from '../store/journal.js';
import type { JournalKeeper, StorageRules } from '../store/keeper.js';
import { type Logger, StateLog } from '../system/log.js';
import { round, sameRange } from '../units.js';
import { measureOccupancy, occupancyBlocks } from '../verdict/occupancy.js';
import type { Deliveries } from './deliveries.js';
import { evidenceClip, evidenceOf, stationFacts } from './evidence.js';
import { healthFields, probeChecks } from './health.js';
import type { Gap, Measured, Source } from './source.js';
import { spectrumLine } from './spectrum-line.js';

/** What the recorder works with. All of it can change at a reload. */
export interface Surroundings {
  config: Config;
  source: Source;
  deliveries: Deliveries;
  status(): Status;
}

/** A new clip is taken when an emission has grown by this much since the last. */
const NEW_CLIP_DB = 1;

function storageRules({ storage }: Config): StorageRules {
  return {
    keepCyclesS: storage.keepCycles,
    keepHistoryS: storage.keepHistory,
    maxBytes: storage.maxSize,
    minFreeBytes: storage.minFree,
  };
}

/** Turns each cycle into one journal entry, with its incidents, evidence and messages, and tells of it once it is stored. */
export class Recorder {
  readonly events = new EventEmitter<{ live: [LiveEvent] }>().setMaxListeners(0);
  readonly tracker: Tracker;
  private readonly stateLog: StateLog;
  /** What to tell about the entries that are not yet on disk. */
  private readonly news = new WeakMap<Entry, LiveEvent[]>();
  /** An incident's points need times of their own, or one change would overwrite another. */
  private lastPointMs = 0;
  private storedConfig: Config | undefined;

  constructor(
    private readonly keeper: JournalKeeper,
    private readonly log: Logger,
    private readonly now: Surroundings,
  ) {
    this.tracker = new Tracker(keeper.journal.trackerState());
    this.stateLog = new StateLog(log);
  }

  /** `config` is the one that the cycle was measured under. `show` is called just before anyone is told of it. */
  async record(outcome: Measured | Gap, config: Config, show: (cycle: Cycle) => void): Promise<void> {
    const { keeper, tracker, now } = this;
    const cycle = this.cycleOf(outcome, config);
    const time = new Date(cycle.timeMs).toISOString();
    const status = now.status();
    const losses = keeper.takeLosses();
    for (const loss of losses) this.stateLog.set('loss', 'error', loss);
    const stations = cycle.stations.map((station, index) => ({ ...station, name: config.stations[index].name }));
    const { openAfter, closeAfter, recurWithin } = config.incidents;
    const rules = {
      openAfter,
      closeAfter,
      recurWithinCycles: recurWithin / Math.max(config.scan.period, outcome.durationS),
    };
    const changes = [
      ...tracker.end((incident) => !isWatched(incident, config, status), 'unwatched', time),
      ...tracker.update(
        {
          time,
          probe: cycle.probe,
          simulated: cycle.simulated,
          stations,
          checks: probeChecks(status, config, outcome, losses),
        },
        rules,
      ),
    ];
    const proof = 'gap' in outcome ? {} : await this.gatherEvidence(changes, outcome, config, { ...status, time });
    // An operator may have acknowledged or closed an incident while a clip was being taken.
    const current = changes.flatMap((change) => {
      const incident =
        change.incident.state === 'open' && !change.forgotten ? tracker.find(change.incident.id) : change.incident;
      return incident ? [{ ...change, incident }] : [];
    });
    const points = (): string[] => [
      ...cyclePoints(cycle),
      ...healthPoints(cycle, healthFields({ ...status, openIncidents: tracker.open() }, outcome)),
    ];
    const setUp =
      config === this.storedConfig
        ? undefined
        : {
            probe: status.probe,
            stations: config.stations.map(stationFacts),
            uncertaintyDb: round(config.uncertaintyDb, 2),
            budget: config.budget ?? null,
          };
    this.storedConfig = config;
    show(cycle);
    this.commit(current, cycle.timeMs, { cycle, setUp, ...proof }, points, [
      { type: 'cycle', stations: verdictLines(cycle) },
    ]);
  }

  /** Notes an operator's word on an incident, and with `close` ends it. */
  annotate(id: string, by: string, note: string, close: boolean): Incident | undefined {
    const { tracker, keeper } = this;
    const stored = keeper.journal.incidents.get(id);
    if (!stored) return undefined;
    const timeMs = Date.now();
    const acknowledged = { time: new Date(timeMs).toISOString(), by, note };
    const incident = tracker.acknowledge(id, acknowledged) ?? { ...stored, acknowledged };
    const [ended] = close ? tracker.end((open) => open.id === id, 'operator', acknowledged.time) : [];
    const change = ended ?? { incident, opened: true, worseByDb: 0, acknowledged: true };
    const news: LiveEvent[] = ended ? [] : [{ type: 'incident', event: 'acknowledged', incident }];
    if (!this.commit([change], timeMs, {}, () => [], news))
      throw new Error(`the journal cannot be written: ${keeper.state().fault}. It will be tried again`);
    return change.incident;
  }

  private cycleOf(outcome: Measured | Gap, config: Config): Cycle {
    const wantedMs = ('gap' in outcome ? undefined : outcome.timeMs) ?? Date.now();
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
      stations: config.stations.map(({ id }, index) => ({ id, windows: judgements[index].windows })),
      occupancy: measureOccupancy(observation, occupancyBlocks(config.plan, blocks)),
      spectrum: spectrumLine(observation, blocks, config.range),
    };
  }

  private async gatherEvidence(
    changes: readonly Change[],
    { judgements }: Measured,
    config: Config,
    status: Status,
  ): Promise<Pick<Entry, 'evidence' | 'clips'>> {
    const { source } = this.now;
    const { time, probe, calibration, clock, simulated } = status;
    const { uncertaintyDb, chain, budget } = config;
    const proof: Pick<Entry, 'evidence' | 'clips'> = { evidence: [], clips: [] };
    for (const { incident, event, opened, worseByDb } of changes) {
      const index = config.stations.findIndex(({ id }) => id === incident.station);
      if (index < 0 || !incident.worst || incident.state !== 'open') continue;
      const [station, judgement] = [config.stations[index], judgements[index]];
      const circumstances = {
        time,
        probe,
        calibration,
        clock,
        simulated,
        uncertaintyDb,
        chain,
        budget,
        receiver: source.settings(),
      };
      if (worseByDb > 0)
        proof.evidence.push([incident.id, evidenceOf(station, judgement, incident.windows, circumstances)]);
      if (!opened || !(event || worseByDb > 0)) continue;
      const clipped = this.keeper.tryRead((journal) => journal.incidents.clipMarginDb(incident.id), undefined);
      if (!event && clipped !== undefined && incident.worst.marginDb > clipped - NEW_CLIP_DB) continue;
      const { worst } = incident;
      const clip = await source.clip(
        judgement.windows.find((window) => sameRange(window, worst))?.emission ?? worst,
        station.mask.block,
      );
      if (clip) proof.clips.push([incident.id, evidenceClip(clip, incident, source.state.name)]);
    }
    return proof;
  }

  /** Returns whether the entry is on disk. If not, it is held, and told of when it is. */
  private commit(
    changes: readonly (Change & { acknowledged?: boolean })[],
    timeMs: number,
    parts: Partial<Entry>,
    points: () => string[],
    news: LiveEvent[],
  ): boolean {
    const { keeper, now } = this;
    const told = changes.filter(
      ({ event, acknowledged, opened, worseByDb }) => event || acknowledged || (opened && worseByDb > 0),
    );
    const changePoints = (): string[] =>
      told.flatMap(({ incident }) => {
        const isCrowded = timeMs <= this.lastPointMs && this.lastPointMs - timeMs < 1000 && !parts.cycle;
        this.lastPointMs = isCrowded ? this.lastPointMs + 1 : timeMs;
        return incidentPoints(incident, this.lastPointMs);
      });
    const entry: Entry = {
      evidence: [],
      clips: [],
      ...parts,
      incidents: changes.filter(({ opened }) => opened).map(({ incident }) => incident),
      forgotten: changes.filter(({ forgotten }) => forgotten).map(({ incident }) => incident.id),
      tracker: structuredClone(this.tracker.state),
      messages: now.deliveries.messages(changes, () => [...points(), ...changePoints()]),
    };
    this.news.set(entry, [
      ...news,
      ...changes.flatMap(({ event, incident }): LiveEvent[] => (event ? [{ type: 'incident', event, incident }] : [])),
    ]);
    const stored = keeper.commit(entry, storageRules(now.config));
    const { fault } = keeper.state();
    if (fault) this.stateLog.set('journal', 'error', `the journal cannot be written: ${fault}. Cycles wait in memory`);
    else this.stateLog.clear('journal', 'the journal can be written again');
    for (const event of stored.flatMap((one) => this.news.get(one) ?? [])) this.tell(event);
    now.deliveries.wake();
    return stored.includes(entry);
  }

  private tell(news: LiveEvent): void {
    if (news.type === 'incident' && news.event !== 'acknowledged') {
      const { title } = alertText({ id: '', event: news.event, incident: news.incident });
      this.log[news.event === 'resolved' ? 'info' : 'warn'](`incident ${news.incident.id}: ${title}`);
    }
    this.events.emit('live', news);
  }
}

function isWatched({ station, windows, fault, subject }: Incident, config: Config, status: Status): boolean {
  if (fault) return fault !== 'output' || status.outputs.some(({ name }) => name === subject);
  const mask = config.stations.find(({ id }) => id === station)?.mask;
  const isJudged = (range: Incident['windows'][number]): boolean =>
    range.lowHz < config.range.highHz &&
    range.highHz > config.range.lowHz &&
    (mask?.windows.some((window) => sameRange(window, range) && window.limitDbm !== null) ?? false);
  return windows.every(isJudged);
}
