import type { Cell } from '../cells/cell.js';
import { type Incident, newIncident } from '../incidents/incident.js';
import { type Period, SPANS_S } from '../store/history.js';
import type { Journal } from '../store/journal.js';
import { MHZ, type Range, round, toDb } from '../units.js';
import { noteWords } from '../wording/cases.js';
import { headline } from '../wording/incidents.js';
import { citedExhibit, isTied, leadFinding } from '../wording/lead.js';
import { listRanges, provenOverDb } from '../wording/verdicts.js';

export type Row = Record<string, string | number | boolean | null>;

export interface Table {
  columns: readonly string[];
  rows(journal: Journal, period: Period, station: string | undefined): Generator<Row>;
}

const iso = (timeMs: number): string => new Date(timeMs).toISOString();

/** Two numbers, since a spreadsheet may take `1-5` for a date. */
const edges = ({ lowHz, highHz }: Range): Row => ({ low_mhz: lowHz / MHZ, high_mhz: highHz / MHZ });

const cellColumns = (cell: Cell | null | undefined, loadBasis: string | null | undefined): Row => ({
  pci: cell?.pci ?? null,
  element_power: cell?.elementPower ?? null,
  load_basis: loadBasis ?? null,
});

export function incidentRow(incident: Incident): Row {
  const { id, probe, station, lowHz, highHz, verdict, fault, detail, state, since, resolution, cycles, notes } =
    incident;
  const last = notes.findLast(({ action }) => action === 'acknowledged' || action === 'closed');
  const [lead, cited] = [leadFinding(incident), citedExhibit(incident)];
  return {
    ...{ id, probe, station },
    ...(lowHz === null || highHz === null ? { low_mhz: null, high_mhz: null } : edges({ lowHz, highHz })),
    ...{ verdict, fault, detail, state, since, resolved_at: incident.resolvedAt, resolution, cycles },
    worst_margin_db: incident.worstMarginDb,
    acknowledged_by: last?.by ?? null,
    note: last?.note ?? null,
    simulated: incident.simulated,
    subject: incident.subject,
    ...cellColumns(incident.cell, incident.loadBasis),
    notes: notes.map((one) => `${noteWords(one)} ${one.note}`.trim()).join('\n') || null,
    phase: incident.phase,
    assignee: incident.assignee,
    summary: headline(incident),
    tied: lead && isTied(lead),
    windows: incident.windows.length > 0 ? listRanges(incident.windows) : null,
    proven_over_db: (verdict === 'violation' && lead ? provenOverDb(lead) : undefined) ?? null,
    exhibit: cited?.number ?? null,
    exhibit_sha512: cited?.sha512 ?? null,
    recurs: incident.recurs,
    watch: incident.watch ?? null,
    kind: incident.kind ?? null,
    level_db: incident.interference?.levelDb ?? null,
    rise_db: incident.interference?.riseDb ?? null,
    share: incident.interference?.share ?? null,
  };
}

export const INCIDENT_COLUMNS = Object.keys(incidentRow(newIncident('', '', '', 'blind')));

/** What `bemwatch export` can write. */
export const TABLES = {
  windows: {
    columns: [
      'time',
      'probe',
      'station',
      'low_mhz',
      'high_mhz',
      'element',
      'table',
      'limit_dbm',
      'eirp_dbm',
      'margin_db',
      'uncertainty_db',
      'floor_dbm',
      'verdict',
      'reason',
      'confirmed',
      'simulated',
      'pci',
      'element_power',
      'load_basis',
      'proven_over_db',
    ],
    *rows(journal, period, only) {
      for (const { timeMs, probe, simulated, stations } of journal.history.cycles(
        period,
        (id) => only === undefined || id === only,
      )) {
        for (const { id: station, windows, signal } of stations) {
          for (const window of windows.filter(({ reason }) => reason !== 'not-covered')) {
            const { element, table, verdict, reason, confirmed = null, uncertaintyDb = null, floorDbm = null } = window;
            const levels = {
              limit_dbm: window.limitDbm,
              eirp_dbm: window.eirpDbm,
              margin_db: window.marginDb,
              uncertainty_db: uncertaintyDb,
              floor_dbm: floorDbm,
            };
            yield {
              time: iso(timeMs),
              probe,
              station,
              ...edges(window),
              element,
              table,
              ...levels,
              verdict,
              reason,
              confirmed,
              simulated,
              ...cellColumns(signal?.cell, signal?.load?.basis),
              proven_over_db: window.provenOverDb ?? null,
            };
          }
        }
      }
    },
  },
  hourly: {
    columns: [
      'hour',
      'station',
      'low_mhz',
      'high_mhz',
      'limit_dbm',
      'mean_dbm',
      'highest_dbm',
      'pass',
      'inconclusive',
      'suspect',
      'violation',
      'simulated',
    ],
    *rows(journal, period, only) {
      for (const [startMs, summary] of journal.history.summaries(period, SPANS_S.hour)) {
        for (const [station, windows] of summary.stations.filter(([id]) => only === undefined || id === only)) {
          for (const window of Object.values(windows).sort((a, b) => a.lowHz - b.lowHz)) {
            const [pass, inconclusive, suspect, violation] = window.counts;
            const levels = {
              limit_dbm: window.limitDbm,
              mean_dbm: window.levels > 0 ? round(toDb(window.sumMw / window.levels), 2) : null,
              highest_dbm: window.highestDbm,
            };
            yield {
              hour: iso(startMs),
              station,
              ...edges(window),
              ...levels,
              pass,
              inconclusive,
              suspect,
              violation,
              simulated: summary.simulated > 0,
            };
          }
        }
      }
    },
  },
  incidents: {
    columns: INCIDENT_COLUMNS,
    *rows(journal, period, only) {
      for (const incident of [...journal.incidents.all({ ...period, station: only })].reverse())
        yield incidentRow(incident);
    },
  },
  occupancy: {
    columns: ['hour', 'low_mhz', 'high_mhz', 'occupancy', 'cycles', 'simulated'],
    *rows(journal, period) {
      for (const [startMs, { occupancy, simulated }] of journal.history.summaries(period, SPANS_S.hour)) {
        for (const block of Object.values(occupancy))
          yield {
            hour: iso(startMs),
            ...edges(block),
            occupancy: round(block.sum / block.cycles, 3),
            cycles: block.cycles,
            simulated: simulated > 0,
          };
      }
    },
  },
  'set-aside': {
    columns: ['time', 'output', 'reason', 'body', 'retried'],
    *rows({ outbox }) {
      for (const parcel of outbox.refusals()) {
        const { timeMs = 0, reason = '', final } = parcel.refusal ?? {};
        yield { time: iso(timeMs), output: parcel.output, reason, body: outbox.read(parcel), retried: !final };
      }
    },
  },
} satisfies Record<string, Table>;
