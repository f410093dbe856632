// Makes the exhibits that a cycle's changes call for, before anyone is told of those.

import type { Status } from '../api/probe.js';
import type { Config } from '../config/load.js';
import { messageOf } from '../errors.js';
import { MOST_SAMPLE_BYTES } from '../exhibits/bundle.js';
import { papersOf } from '../exhibits/cabinet.js';
import { makeWatchExhibit } from '../exhibits/interference.js';
import { type Commission, makeExhibit } from '../exhibits/make.js';
import { judgeTally, type Premises } from '../exhibits/recompute.js';
import { type ExhibitSummary, exhibitKey } from '../incidents/evidence.js';
import { findingOf, gradeOf, gravest } from '../incidents/findings.js';
import type { Finding, Incident } from '../incidents/incident.js';
import { repairIn } from '../incidents/repair.js';
import type { Change } from '../incidents/track.js';
import type { Tracker } from '../incidents/tracker.js';
import type { Tally } from '../measurement/tally.js';
import type { Entry } from '../store/pending.js';
import type { Clock } from '../system/clock.js';
import { type Logger, StateLog } from '../system/log.js';
import { overlaps, sameRange } from '../units.js';
import { isFinding, type WindowResult } from '../verdict/types.js';
import type { Interference } from '../watch/interference.js';
import { exhibitWords } from '../wording/cases.js';
import type { ExhibitKeeper } from './exhibit-keeper.js';
import { type Measured, measuredFor } from './judging.js';
import type { Source } from './sources/source.js';
import { premisesOf } from './station-facts.js';
import type { Watching } from './watching.js';

/** How often each attempt goes through the station's tunings. The last fills a bundle at 20 MS/s. */
const ROUNDS = [1, 3, 12];

interface Scene {
  measured: Measured;
  config: Config;
  status: Status;
  source: Source;
}

/** One incident's need of an exhibit. */
interface Task extends Scene {
  incident: Incident;
  cause: ExhibitSummary['cause'];
  premises: Premises;
  /** What a measurement's windows show of it. */
  read(windows: readonly WindowResult[], time: string): Pick<ExhibitSummary, 'shows' | 'finding' | 'repair'>;
  /** The shortest of the probe's sums that shows it. */
  showing(): Tally | undefined;
}

type Attempt = (
  attempt: number,
  mayWrite: boolean,
) => Promise<{ summary: ExhibitSummary; papers: Entry['evidence'][number][1]; goesOn: boolean }>;

function taskOf(scene: Scene, incident: Incident, cause: Task['cause'], repair: Change['repair']): Task | undefined {
  const { config } = scene;
  const index = config.stations.findIndex(({ id }) => id === incident.station);
  if (index < 0 || !incident.worst) return undefined;
  const findingIn = (windows: readonly WindowResult[], time = ''): Finding | undefined =>
    gravest(
      windows
        .filter((window) => isFinding(window) && incident.windows.some((range) => sameRange(range, window)))
        .map((window) => findingOf(window, time)),
    );
  const measured = measuredFor(scene.measured, config, index);
  const now = findingIn(scene.measured.judgements[index].windows) ?? incident.worst;
  const grade = Math.min(gradeOf(now), incident.verdict === 'violation' ? 2 : 1);
  const premises = premisesOf(config, index, gradeOf(incident.worst) > 0);
  const read: Task['read'] = (windows, time) => {
    const finding = findingIn(windows, time) ?? null;
    if (!repair) return { finding, shows: finding !== null && gradeOf(finding) >= grade };
    const shown = repairIn(incident.windows, windows, repair.faultLoadDb);
    return { finding: null, shows: shown !== undefined, repair: shown };
  };
  const candidates = [
    measured.tally,
    ...(measured.spans ?? []).filter(({ spanS }) => !repair || spanS <= repair.mostS),
  ];
  let found: [Tally | undefined] | undefined;
  const showing = (): Tally | undefined => {
    found ??= [candidates.find((tally) => read(judgeTally(tally, premises).windows, '').shows)];
    return found[0];
  };
  return { ...scene, measured, incident, cause, premises, read, showing };
}

export class Exhibitor {
  /** When it began and last moved on, on the monotonic clock. Missing unless it is at work. */
  work: { sinceMs: number; progressAtMs: number } | undefined;
  private readonly stateLog: StateLog;

  /** `onProgress` is called whenever the work moves on. */
  constructor(
    private readonly exhibits: ExhibitKeeper,
    private readonly watching: Watching,
    private readonly clock: Clock,
    log: Logger,
    private readonly onProgress: () => void,
  ) {
    this.stateLog = new StateLog(log);
  }

  /** Adds the exhibits to their incidents and their changes, and adds a change for one that no alert would tell of. */
  async make(changes: Change[], tracker: Tracker, scene: Scene): Promise<Entry['evidence']> {
    const papers: Entry['evidence'] = [];
    const ids = new Set([...changes.map(({ incident }) => incident), ...tracker.open()].map(({ id }) => id));
    for (const incident of [...ids].flatMap((id) => tracker.find(id) ?? [])) {
      const change = changes.findLast((one) => one.incident.id === incident.id && one.alert);
      const event = change?.alert?.event;
      const cause = change?.repair
        ? 'repaired'
        : event === 'opened' || event === 'escalated'
          ? event
          : (incident.exhibitDue ?? this.owed(incident));
      const task =
        cause &&
        (incident.watch
          ? this.ofWatch(scene, incident, cause)
          : this.ofStation(taskOf(scene, incident, cause, change?.repair)));
      if (!task) continue;
      const before = incident.exhibits.length;
      this.work ??= { sinceMs: this.clock.steadyMs(), progressAtMs: this.clock.steadyMs() };
      // The alert must go out all the same.
      await this.attempts(incident, task, papers).catch((error) =>
        this.stateLog.set('exhibit', 'error', `no exhibit could be made: ${messageOf(error)}`),
      );
      incident.exhibitDue = null;
      const [last] = incident.exhibits.slice(before).slice(-1);
      const alert = last && { id: `${incident.id}-exhibit-${last.sha512.slice(0, 8)}`, event: 'exhibit' as const };
      if (!change) changes.push({ incident, alert, worseByDb: 0 });
      for (const one of changes) if (one.incident.id === incident.id) one.incident = structuredClone(incident);
    }
    this.work = undefined;
    return papers;
  }

  /** An exhibit that the disk did not take cannot be checked. It is made once more when the disk is back. */
  private owed({ exhibits, phase }: Incident): Task['cause'] | undefined {
    const [last, before] = exhibits.toReversed();
    const isLost = last?.bytes === 0 && !(before?.bytes === 0 && before.cause === last.cause);
    return isLost && phase === 'seen' && this.exhibits.isWritable ? last.cause : undefined;
  }

  private ofStation(task: Task | undefined): Attempt | undefined {
    return task && ((attempt, mayWrite) => this.attempt(task, attempt, mayWrite));
  }

  private ofWatch(scene: Scene, incident: Incident, cause: Task['cause']): Attempt | undefined {
    const watch = this.watching.find(incident.watch);
    const [comparison, heard] = [watch?.comparison(), watch?.heard];
    if (!comparison || !heard) return undefined;
    return async (attempt, mayWrite) => {
      const { config, status, source, measured } = scene;
      const { exhibits } = this;
      const { id, windows } = incident;
      const number = incident.exhibits.length + 1;
      const { gainDb = 0, lessGainDb, floors } = heard;
      const order = { block: comparison.range, windows, rounds: 1, watch: { gainDb, lessGainDb } };
      const sampled =
        mayWrite && !exhibits.shelf.wasBegun(id, number) ? await source.samples(order, config) : undefined;
      const { time, probe, clock, simulated } = status;
      const shows = (found: Interference[]): boolean =>
        found.some((one) => windows.some((range) => overlaps(range, one)));
      const { key } = exhibits.key;
      const { bundle, sha512, finding } = await makeWatchExhibit({
        about: {
          time,
          probe,
          clock,
          simulated,
          receiver: source.settings(),
          unit: measured.unit,
          watch: comparison,
          floors,
          incident: { id, number },
        },
        ...{ key, sampled, shows, engine: config.source.engine, threads: 1, onProgress: this.onProgress },
        writing: mayWrite ? this.writing({ ...scene, incident }, number) : undefined,
      });
      const { restsOn, samples, interference } = finding;
      const sampleS = samples?.seconds ?? 0;
      const summary: ExhibitSummary = {
        ...{ number, time, cause, attempt, sha512, restsOn, sampleS, finding: null, basis: null, isOfWatch: true },
        ...{
          key: key.fingerprint,
          shows: shows(interference),
          spanS: restsOn === 'samples' ? sampleS : measured.durationS,
        },
        bytes: mayWrite ? exhibits.shelf.note(id, number) : 0,
      };
      return { summary, papers: papersOf(bundle), goesOn: false };
    };
  }

  private async attempts(incident: Incident, tryOnce: Attempt, papers: Entry['evidence']): Promise<void> {
    const { shelf } = this.exhibits;
    for (let [attempt, goesOn] = [1, true]; goesOn; attempt++) {
      const number = incident.exhibits.length + 1;
      const made = await tryOnce(attempt, true).catch((error) => {
        this.stateLog.set('exhibit', 'error', `the samples of an exhibit could not be kept: ${messageOf(error)}`);
        try {
          shelf.abandon(incident.id, number);
        } catch {
          // A disk that takes no writes keeps them, until they are the first to make room.
        }
        return tryOnce(attempt, false);
      });
      incident.exhibits = [...incident.exhibits, made.summary];
      papers.push([exhibitKey(incident.id, number), made.papers]);
      goesOn = made.goesOn;
    }
  }

  private async attempt(task: Task, attempt: number, mayWrite: boolean): ReturnType<Attempt> {
    const { incident, cause, premises, measured, config, status, source } = task;
    const { exhibits, clock } = this;
    const { id, basis } = incident;
    const number = incident.exhibits.length + 1;
    // Whatever ended the daemon at this exhibit before might do so again, and then no one would ever be told.
    const maySample = mayWrite && !exhibits.shelf.wasBegun(id, number);
    const order = { block: premises.mask.block, windows: incident.windows, rounds: ROUNDS[attempt - 1] };
    const sampled = maySample ? await source.samples(order, config) : undefined;
    const isLive = sampled !== undefined && 'takes' in sampled;
    const time = isLive ? clock.isoTime() : status.time;
    const { probe, calibration, simulated } = status;
    let goesOn = false;
    let about!: Omit<ExhibitSummary, 'sha512' | 'key' | 'bytes'>;
    const commission: Commission = {
      premises,
      sampled,
      unit: measured.unit,
      key: exhibits.key.key,
      engine: config.source.engine,
      threads: 1,
      onProgress: () => {
        if (this.work) this.work.progressAtMs = clock.steadyMs();
        this.onProgress();
      },
      circumstances: {
        ...{ time, probe, calibration, simulated, clock: status.clock, receiver: source.settings() },
        ...{ uncertaintyDb: premises.uncertaintyDb, budget: config.budget ?? null },
      },
      writing: mayWrite ? this.writing(task, number) : undefined,
      sumsFor(bySamples, isCut) {
        if (!bySamples) return task.showing() ?? measured.tally;
        const sums = task.read(bySamples.windows, time).shows ? undefined : task.showing();
        // No bundle holds what a span longer than a cycle has taken.
        const tries = sums === measured.tally ? ROUNDS.length : ROUNDS.length - 1;
        goesOn = sums !== undefined && isLive && !isCut && attempt < tries;
        return goesOn ? undefined : sums;
      },
      describe({ windows }, restsOn, sampleS) {
        const spanS = Math.max(0, ...windows.map((window) => window.spanS ?? 0));
        about = { number, time, cause, attempt, ...task.read(windows, time), restsOn, sampleS, spanS, basis };
        const { shows, repair } = about;
        return {
          statement: exhibitWords(about),
          repair,
          incident: { id, number, cause, attempt, shows, earlier: incident.exhibits },
        };
      },
    };
    const { bundle, sha512 } = await makeExhibit(commission);
    const bytes = mayWrite ? exhibits.shelf.note(id, number) : 0;
    return { summary: { ...about, sha512, key: commission.key.fingerprint, bytes }, papers: papersOf(bundle), goesOn };
  }

  private writing(
    { incident, config, source, status }: Scene & Pick<Task, 'incident'>,
    number: number,
  ): Commission['writing'] {
    const { exhibits, clock } = this;
    const folder = exhibits.shelf.begin(incident.id, number);
    let leftBytes = exhibits.roomBytes(config);
    return {
      folder,
      // The attempt before it is to stay too.
      mostBytes: Math.min(MOST_SAMPLE_BYTES, leftBytes / 2),
      onBytes(bytes) {
        leftBytes -= bytes;
        exhibits.trim(leftBytes);
      },
      nowMs: () => clock.wallMs(),
      hardware: source.state.name,
      description: `Exhibit ${number} of incident ${incident.id}, from probe ${status.probe.id}`,
      simulated: status.simulated,
    };
  }
}
