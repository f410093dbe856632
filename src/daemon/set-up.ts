// Follows the configuration and the calibration from cycle to cycle, and tells the tracker and the journal what changes.
import type { Status } from '../api/probe.js';
import type { Config } from '../config/load.js';
import type { Change } from '../incidents/track.js';
import type { Tracker } from '../incidents/tracker.js';
import type { JournalKeeper } from '../store/keeper.js';
import type { Entry, SettingChange } from '../store/pending.js';
import { round } from '../units.js';
import { changeWords } from '../wording/cases.js';
import { placeOf } from './place.js';
import { renamedStations } from './renames.js';
import { basisOf, bearsOn, changesBetween, settingsOf, storedSettings } from './settings.js';
import { stationFacts } from './station-facts.js';

/** The log is one value of the journal, and is written whole. */
const MOST_CHANGES = 1000;

export const withChanges = (keeper: JournalKeeper, more: readonly SettingChange[]): Pick<Entry, 'changes'> =>
  more.length > 0
    ? { changes: [...keeper.tryRead((journal) => journal.changes(), []), ...more].slice(-MOST_CHANGES) }
    : {};

interface Followed {
  entry: Pick<Entry, 'setUp' | 'changes'>;
  incidents: Change[];
  /** The stations that have left the configuration. */
  left: string[];
}

export class SetUpWatch {
  /** By station. */
  bases = new Map<string, string>();
  private last: { config: Config; calibration: string } | undefined;

  constructor(
    private readonly keeper: JournalKeeper,
    private readonly tracker: Tracker,
  ) {}

  /** Only a receiver that `isMeasuring` knows its calibration. */
  follow(config: Config, status: Status, isMeasuring: boolean): Followed {
    const { keeper, tracker, last } = this;
    const { time, probe, signingKey } = status;
    const { levelMeasuredAt, noiseMeasuredAt } = status.calibration;
    const calibration = isMeasuring ? `${levelMeasuredAt} ${noiseMeasuredAt}` : (last?.calibration ?? '');
    if (config === last?.config && calibration === last.calibration) return { entry: {}, incidents: [], left: [] };
    this.last = { config, calibration };
    const before = keeper.tryRead((journal) => journal.setUp(), undefined);
    const settings = settingsOf(config, signingKey, isMeasuring ? status.calibration : undefined, before?.settings);
    const stations = config.stations.map(stationFacts);
    this.bases = new Map(stations.map((station) => [station.id, basisOf(settings, station)]));
    const renamed = renamedStations(before?.stations ?? [], stations);
    const changes = before ? changesBetween(storedSettings(before), settings, renamed, time) : [];
    const incidents = [
      ...tracker.rename(renamed, time),
      ...stations.flatMap((station) => {
        const text = changes.flatMap((change) => (bearsOn(change, station) ? changeWords(change) : [])).join(' ');
        return text ? tracker.rebase(station.id, basisOf(settings, station), text, time) : [];
      }),
    ];
    const [uncertaintyDb, budget] = [round(config.uncertaintyDb, 2), config.budget ?? null];
    const setUp = { probe, stations, uncertaintyDb, budget, place: placeOf(config.dataDir), settings };
    return {
      entry: { setUp, ...withChanges(keeper, changes) },
      incidents,
      left: (before?.stations ?? []).flatMap(({ id }) => (this.bases.has(id) ? [] : id)),
    };
  }
}
