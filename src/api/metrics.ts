import { Counter, Gauge, Registry } from 'prom-client';
import { INCIDENT_VERDICTS } from '../incidents/incident.js';
import type { VerdictLine } from '../store/cycle.js';
import { formatRange } from '../units.js';
import { type StationSignal, VERDICTS, type WindowResult } from '../verdict/types.js';
import type { App } from './app.js';
import type { Probe, Status } from './probe.js';

type Sample = [value: number | null | undefined, labels?: Record<string, string>];

/** Name, help and samples. A name that ends in _total is a counter. */
export function metricsOf(status: Status, lines: VerdictLine[]): [string, string, Sample[]][] {
  const { receiver, storage, calibration, lastCycle } = status;
  const perOutput = (value: (output: Status['outputs'][number]) => number): Sample[] =>
    status.outputs.map((output) => [value(output), { output: output.name }]);
  const perWindow = (value: (window: WindowResult) => number | null | undefined): Sample[] =>
    lines.flatMap(({ station, windows }) =>
      windows
        .filter(({ reason }) => reason !== 'not-covered')
        .map((window): Sample => [value(window), { station, window: formatRange(window) }]),
    );
  const perStation = (value: (signal: StationSignal) => number | null | undefined): Sample[] =>
    lines.map(({ station, signal }) => [signal && value(signal), { station }]);
  const open = (verdict: string): Sample => [
    status.openIncidents.filter((incident) => incident.verdict === verdict).length,
    { verdict },
  ];
  return [
    [
      'info',
      'The version, and whether the data is simulated',
      [[1, { version: status.version, simulated: String(status.simulated) }]],
    ],
    ['healthy', 'Whether samples arrive and a station can be judged', [[+status.healthy]]],
    ['judging', 'Whether the last cycle judged a station', [[+status.judging]]],
    [
      'judged_ratio',
      'Share of the time of the last 60 cycles in which a station was judged',
      [[status.judgedShare?.share]],
    ],
    ['config_refused', 'Whether an older configuration stands in for the file', [[+(status.configRefusal !== null)]]],
    ['cycles_total', 'Cycles measured', [[status.cycles]]],
    ['last_cycle_age_seconds', 'Time since the last measured cycle', [[lastCycle?.ageS]]],
    ['cycle_duration_seconds', 'How long the last cycle took', [[lastCycle?.durationS]]],
    ['receiver_restarts_total', 'Times the receiver was reopened', [[receiver.restarts]]],
    ['receiver_overflows_total', 'Times that samples were lost', [[receiver.overflows]]],
    ['receiver_clipped_ratio', "Share of the last cycle's samples that were clipped", [[receiver.clippedShare]]],
    [
      'receiver_damaged_ratio',
      "Share of the last cycle's samples that were left out as damaged",
      [[receiver.damagedShare]],
    ],
    ['receiver_analysed_samples_per_second', 'Samples analysed in the last cycle', [[receiver.analysedPerS]]],
    [
      'clock_synchronised',
      'Whether the kernel holds its clock to be synchronised',
      [[status.clock.sync === 'unknown' ? null : +(status.clock.sync === 'synchronised')]],
    ],
    ['clock_offset_seconds', "How far the clock is ahead of a server's", [[status.clock.offsetS]]],
    [
      'calibration_expiry_timestamp_seconds',
      'When the calibration expires',
      [[calibration.expiresAt === null ? null : Date.parse(calibration.expiresAt) / 1000]],
    ],
    ['journal_up', 'Whether the journal can be written', [[+!storage.fault]]],
    ['journal_bytes', 'Bytes in use in the journal', [[storage.journalBytes]]],
    ['disk_free_bytes', 'Bytes free on its disk', [[storage.freeBytes]]],
    ['output_up', "Whether the output's last attempt succeeded", perOutput((output) => +(output.failures === 0))],
    ['outbox_depth', 'Messages that wait', perOutput((output) => output.depth)],
    ['outbox_refused', 'Messages that were refused and are tried again', perOutput((output) => output.refused)],
    ['outbox_parked', 'Messages that are set aside now', perOutput((output) => output.parked)],
    ['output_set_aside_total', 'Points and alerts that have been set aside', perOutput((output) => output.setAside)],
    ['output_dropped_total', 'Messages dropped unsent for lack of room', perOutput((output) => output.dropped)],
    ['open_incidents', 'Open incidents', INCIDENT_VERDICTS.map(open)],
    ['station_heard', 'Whether the station is on the air', perStation(({ heard }) => (heard === null ? null : +heard))],
    ['station_pci', "The identity of the station's cell", perStation(({ cell }) => cell?.pci)],
    ['window_eirp_dbm', 'Level in the window', perWindow((window) => window.eirpDbm)],
    ['window_margin_db', 'Limit less level', perWindow((window) => window.marginDb)],
    [
      'window_verdict',
      '0 pass, 1 inconclusive, 2 suspect, 3 violation',
      perWindow((window) => window.verdict && VERDICTS.indexOf(window.verdict)),
    ],
  ];
}

export function addMetrics(app: App, probe: Probe): void {
  app.get('/metrics', { schema: { summary: 'Metrics for Prometheus' } }, async (_, reply) => {
    const status = probe.status();
    const registry = new Registry();
    registry.setDefaultLabels({ probe: status.probe.id });
    // An old verdict must not pass for the present one.
    for (const [name, help, samples] of metricsOf(
      status,
      status.receiving && status.judgeFault === null ? probe.verdicts() : [],
    )) {
      const known = samples.filter(([value]) => typeof value === 'number');
      if (known.length === 0) continue;
      const options = {
        name: `bemwatch_${name}`,
        help,
        labelNames: Object.keys(known[0][1] ?? {}),
        registers: [registry],
      };
      const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
      for (const [value, labels = {}] of known) {
        if (metric instanceof Gauge) metric.set(labels, Number(value));
        else metric.inc(labels, Number(value));
      }
    }
    return reply.type(registry.contentType).send(await registry.metrics());
  });
}
