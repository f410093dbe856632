// A simulated uplink with handsets, beside its downlink, and a live receiver that watches it.
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseConfig } from '../../dist/config/load.js';
import { Judging } from '../../dist/daemon/judging.js';
import { LiveSession } from '../../dist/daemon/sources/live-session.js';
import { Watching } from '../../dist/daemon/watching.js';
import { IqKernel } from '../../dist/dsp/iq-kernel.js';
import { hash32 } from '../../dist/dsp/statistics.js';
import { Tracker } from '../../dist/incidents/tracker.js';
import { Capture } from '../../dist/receivers/capture/capture.js';
import { Air } from '../../dist/simulator/air.js';
import { SimulatedReceiver } from '../../dist/simulator/receiver.js';
import { MHZ, toDb } from '../../dist/units.js';
import { STATION_DB } from '../verdicts/ranges.mjs';

const RANGE = '713-723';
export const CYCLE_S = 10;
export const LEARNT_CYCLES = 8;

const RULES = { openAfter: 3, closeAfter: 6, recurWithinS: 3600, cycleS: CYCLE_S, worseByDb: 6 };
const BLOCK_HZ = 180e3;
const GRANTS = 8;

/** One subframe of one handset: a grant or the control channel at the edge, and its carrier's leak (TS 36.101, 6.5.2.2). */
function grant(d, noiseDbPerHz) {
  const blocks = d.pick([1, 1, 2, 6, 12, 25, 44]);
  const first = blocks === 1 ? d.pick([0, 49]) : 3 + d.whole(45 - blocks);
  const powerDb = noiseDbPerHz + toDb(blocks * BLOCK_HZ) + d.between(5, 40);
  return [
    {
      centerHz: 713.5 * MHZ + (first + blocks / 2) * BLOCK_HZ,
      widthHz: blocks * BLOCK_HZ,
      powerDb,
      seed: d.whole(2 ** 30),
    },
    { centerHz: 718 * MHZ, widthHz: 0, powerDb: powerDb - d.between(25, 40), seed: 1 },
  ];
}

/** Change `busy`, the share of subframes with a handset, `interferer` or `hasAntenna` between cycles. */
export async function watchedUplink(d, model, listenS = 0.25) {
  const kernel = IqKernel.load(undefined, 1.5 * 2 ** 30);
  const downlink = { centerHz: 763 * MHZ, widthHz: 9 * MHZ, powerDb: STATION_DB, seed: 2 };
  const grants = Array.from({ length: GRANTS }, () => grant(d, model.noiseDbPerHz));
  const site = { busy: 0, interferer: undefined, hasAntenna: true, cycles: 0, sightings: 0, alerts: [] };
  const airs = new Map();
  const airAt = (timeS) => {
    const subframe = Math.floor(1000 * timeS);
    const { interferer, busy, hasAntenna } = site;
    const which = hash32(subframe) / 2 ** 32 < busy ? hash32(subframe + 2 ** 30) % GRANTS : -1;
    const isOn =
      interferer && (timeS % (interferer.periodS ?? 1)) / (interferer.periodS ?? 1) < (interferer.share ?? 1);
    const key = hasAntenna ? `${which} ${isOn && interferer.powerDb}` : '';
    const emitters = hasAntenna
      ? [downlink, ...(grants[which] ?? []), ...(isOn ? [interferer] : [])]
      : [{ ...downlink, powerDb: -200 }];
    if (!airs.has(key)) airs.set(key, new Air(kernel, emitters, 0.004));
    return airs.get(key);
  };
  const settings = {
    probe: { id: 'bench' },
    source: { type: 'simulator', sampleRate: model.sampleRateHz },
    scan: { period: listenS },
    watch: [{ id: 'uplink', range: RANGE, learn: LEARNT_CYCLES * CYCLE_S }],
  };
  const config = parseConfig(join(tmpdir(), 'bemwatch-none', 'probe.yaml'), JSON.stringify(settings));
  const receiver = new SimulatedReceiver(airAt, model);
  const nowMs = () => 1000 * receiver.timeS;
  const clock = { steadyMs: nowMs, wallMs: nowMs };
  const session = await LiveSession.open(config.source, config, {
    clock,
    onProgress() {},
    openTuner: async () => new Capture(receiver),
  });
  const [judging, tracker] = [new Judging(session, clock), new Tracker()];
  const watching = new Watching({ tryRead() {}, journal: { meta: { hold() {} } } }, () => tracker.open());

  /** The receiver listens for a part of each cycle, and the rest is skipped. */
  site.run = async (cycles) => {
    for (const end = site.cycles + cycles; site.cycles < end; site.cycles++) {
      receiver.skip(Math.max(0, site.cycles * CYCLE_S - receiver.timeS) * model.sampleRateHz);
      const outcome = { ...(await judging.next(config, watching.gainsDb(config))), durationS: CYCLE_S };
      const { facts, checks } = watching.follow(outcome, config);
      const time = new Date(nowMs()).toISOString();
      const changes = tracker.update(
        { time, durationS: CYCLE_S, probe: 'bench', simulated: true, stations: [], checks, watches: facts },
        RULES,
      );
      site.sightings += facts[0].findings.length;
      site.alerts.push(...changes.filter(({ alert }) => alert).map(({ alert, incident }) => ({ ...alert, incident })));
    }
    return watching.status(config)[0];
  };
  /** The floor that the probe has learnt, as a density at the receiver's input. */
  site.floorDbPerHz = () => {
    const { learntDb } = watching.status(config)[0];
    return learntDb - toDb(MHZ) - receiver.trueGainDb(watching.gainsDb(config)[0]);
  };
  return site;
}
