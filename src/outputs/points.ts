import { Point } from '@influxdata/influxdb-client';
import type { Cell } from '../cells/cell.js';
import { type Incident, PROBE_FAULTS, RESOLUTIONS } from '../incidents/incident.js';
import type { Cycle } from '../store/cycle.js';
import { formatRange, round } from '../units.js';
import { isFinding, type LoadBounds, type Reason, VERDICTS } from '../verdict/types.js';
import { leadFinding } from '../wording/lead.js';

export type Fields = Record<string, string | number | null | undefined>;

/** Whose points these are. Simulated ones get a tag of their own, so that they can never pass for measurements. */
interface Origin {
  probe: string;
  simulated: boolean;
  timeMs: number;
}

// VictoriaMetrics keeps no text fields, so each has a number beside it. A number never changes its meaning.
export const REASON_CODES: Readonly<Record<Reason, number>> = {
  conducted: 1,
  'in-block': 2,
  shoulder: 3,
  correlated: 4,
  coherent: 5,
  carrier: 6,
  unattributed: 10,
  'not-covered': 20,
  overload: 21,
  'noise-floor': 22,
  'other-signal': 23,
  'receiver-artifact': 24,
  'no-carrier': 25,
  uncalibrated: 26,
  marginal: 27,
};
export const LOAD_CODES: Readonly<Record<LoadBounds['basis'], number>> = {
  'reference-signals': 1,
  steady: 2,
  stated: 3,
  assumed: 4,
};
export const WATCH_CODES = { watching: 0, learning: 1, unheard: 2 };
export const GENERATIONS: Readonly<Record<Cell['technology'], number>> = { lte: 4, nr: 5 };

/** The probe's own trouble ranks with an inconclusive window, and interference with a suspect one. */
export const incidentCode = ({ verdict }: Pick<Incident, 'verdict'>): number =>
  VERDICTS.indexOf(verdict === 'blind' ? 'inconclusive' : verdict === 'interference' ? 'suspect' : verdict);

const cellFields = (cell: Cell | null | undefined, basis: LoadBounds['basis'] | null | undefined): Fields => ({
  pci: cell?.pci,
  element_power: cell?.elementPower,
  technology_code: cell && GENERATIONS[cell.technology],
  load_code: basis && LOAD_CODES[basis],
});

/** Line protocol has no sure way to write a backslash before a delimiter, so a look-alike stands in there. */
const tagValue = (text: string): string =>
  text.replace(/\\(?=[\\,= \n\r\t]|$)/g, '∖').replace(/[^\P{Cc}\n\r\t]/gu, '\ufffd');

function line(
  measurement: string,
  { probe, simulated, timeMs }: Origin,
  tags: Record<string, string>,
  fields: Fields,
): string[] {
  const point = new Point(measurement).timestamp(String(Math.round(timeMs)));
  for (const [key, value] of Object.entries({ probe, ...tags, ...(simulated && { simulated: 'true' }) }))
    point.tag(key, tagValue(value));
  for (const [key, value] of Object.entries(fields)) {
    // A line break would end the point, and one NaN would get its whole batch refused.
    if (typeof value === 'string') point.stringField(key, value.replace(/\p{Cc}+/gu, ' '));
    else if (Number.isFinite(value)) point.floatField(key, value);
  }
  const text = point.toLineProtocol();
  return text ? [text] : [];
}

/** Whether a message's points are this probe's. */
export function holdsPointsOf(body: string, probe: string): boolean {
  const [tagged] = line('m', { probe, simulated: false, timeMs: 0 }, {}, { f: 0 });
  const tag = tagged.slice('m'.length, tagged.lastIndexOf(' f='));
  return body.includes(`${tag} `) || body.includes(`${tag},`);
}

export function cyclePoints(cycle: Cycle): string[] {
  const windows = cycle.stations.flatMap(({ id: station, windows, signal }) =>
    windows.flatMap((window) => {
      const { element, eirpDbm, limitDbm, marginDb, verdict, reason } = window;
      if (reason === 'not-covered') return [];
      const tags = { station, window: formatRange(window), element };
      // An empty reason rather than none, or the last value of a pass would be an older cycle's.
      const why = verdict && { reason: reason ?? '', reason_code: reason ? REASON_CODES[reason] : 0 };
      const levels = {
        eirp_dbm: eirpDbm,
        limit_dbm: limitDbm,
        margin_db: marginDb,
        proven_over_db: window.provenOverDb,
      };
      const fields = { ...levels, ...why, ...cellFields(signal?.cell, signal?.load?.basis) };
      return [
        ...line('bem_window', cycle, tags, { ...fields, verdict, verdict_code: verdict && VERDICTS.indexOf(verdict) }),
        ...(verdict && isFinding(window) ? line('bem_violation', cycle, { ...tags, verdict }, fields) : []),
      ];
    }),
  );
  return [
    ...windows,
    ...(cycle.watches ?? []).flatMap(({ id, state, floorDb, learntDb, unit, ...range }) =>
      line(
        'band_floor',
        cycle,
        { watch: id, window: formatRange(range), unit },
        {
          floor_db: floorDb,
          learnt_db: learntDb,
          rise_db: round((floorDb ?? Number.NaN) - (learntDb ?? Number.NaN), 1),
          state,
          state_code: WATCH_CODES[state],
        },
      ),
    ),
    ...cycle.occupancy.flatMap(({ occupancy, power, unit, ...block }) =>
      line('band_occupancy', cycle, { window: formatRange(block), ...(unit && { unit }) }, { occupancy, power }),
    ),
  ];
}

/** The probe's own incidents have the station `(probe)`, and their fault as the window. */
function incidentLine(measurement: string, incident: Incident, timeMs: number): string[] {
  const { id, state, verdict, station, lowHz, highHz, fault, subject, worstMarginDb, acknowledged } = incident;
  const window =
    lowHz === null || highHz === null ? [fault, subject].filter(Boolean).join(' ') : formatRange({ lowHz, highHz });
  const fields = {
    id,
    state,
    verdict,
    worst_margin_db: worstMarginDb,
    proven_over_db: verdict === 'violation' ? leadFinding(incident)?.provenOverDb : null,
    rise_db: incident.interference?.riseDb,
    resolution_code: incident.resolution && RESOLUTIONS.indexOf(incident.resolution) + 1,
    open: +(state === 'open'),
    acknowledged: +(acknowledged !== null),
    id_number: Number.parseInt(id.slice(id.indexOf('-') + 1), 16),
    verdict_code: incidentCode(incident),
    fault_code: fault ? PROBE_FAULTS.indexOf(fault) + 1 : 0,
    ...cellFields(incident.cell, incident.loadBasis),
  };
  return line(
    measurement,
    { ...incident, timeMs },
    { station: station ?? (incident.watch ? '(watch)' : '(probe)'), window },
    fields,
  );
}

/** An open incident is repeated this often, so that a query which cannot look far back still finds it. */
export const REPEAT_OPEN_MS = 3_600_000;

export const openIncidentPoints = (incident: Incident, timeMs: number): string[] =>
  incidentLine('open_incident', incident, timeMs);

/** For a change, which also ends or corrects what was repeated. */
export const incidentPoints = (incident: Incident, timeMs: number): string[] => [
  ...incidentLine('bem_incident', incident, timeMs),
  ...openIncidentPoints(incident, timeMs),
];

/** A station that has left the configuration gets a last point, in which it is not watched. */
export const stationPoints = (origin: Origin, station: string, state: 'judged' | 'unjudged' | 'unwatched'): string[] =>
  line(
    'station_health',
    origin,
    { station },
    { watched: +(state !== 'unwatched'), judged_s: state === 'judged' ? Math.floor(origin.timeMs / 1000) : null },
  );

export const healthPoints = (origin: Origin, fields: Fields): string[] =>
  // A query cannot compare a point's time with the present after it has picked the last one, but it can a field.
  line('probe_health', origin, {}, { ...fields, heartbeat_s: Math.floor(origin.timeMs / 1000) });
