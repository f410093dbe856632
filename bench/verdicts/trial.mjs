// Runs one site through the real verdict code, from a recording or live, and sets the truth beside each verdict.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { dot } from '../../dist/dsp/statistics.js';
import { SimulatedReceiver } from '../../dist/simulator/receiver.js';
import { fromDb, MHZ, overlaps, rangeMHz, toDb, widthHz } from '../../dist/units.js';
import { airOf, DONGLE, HACKRF, randomSite, record, WIDE } from './site.mjs';

const HERE = fileURLToPath(new URL('../..', import.meta.url));

/** The windows that are scored: the duplex gap, the downlinks and the first carrier at 800 MHz. */
export const SCORED = rangeMHz(738, 801);
const SWEPT = rangeMHz(738, 806);

const TRUTH_STEP_HZ = 100_000;
const FILE_S = 0.02;

/** A minute at the usual period. Each cycle is one sweep, and the site repeats its traffic after `LOOP_S`. */
const CYCLES = 6;
const LOOP_S = 0.04;

/** Room for the samples of every tuning in a cycle. With less, each cycle would make them all anew. */
const KEPT_BYTES = 1.2e9;

export const RECEIVERS = { file: [WIDE, HACKRF], live: [HACKRF, { ...HACKRF, bits: 12 }], dongle: [DONGLE] };

const load = (product, path) => import(resolve(product, 'dist', `${path}.js`));
const total = (values) => values.reduce((a, b) => a + b, 0);

/** For each scored window: what the station sent, and what all other base stations leaked into it, on its scale. */
export function truthOf({ station, emitters, neighbourBlocks, receiver }, air) {
  const [own] = air.truths;
  const { eirpDbm } = station.method;
  const carrierGain = total(
    own.gains({ lowHz: emitters[0].centerHz - 4.5 * MHZ, highHz: emitters[0].centerHz + 4.5 * MHZ }),
  );
  const isOver = (truth, { centerHz }, window) => {
    const beyondHz = Math.abs((window.lowHz + window.highHz) / 2 - centerHz) - 5 * MHZ;
    const limitDbm = beyondHz < 5 * MHZ ? 22 : beyondHz < 10 * MHZ ? 18 : 16;
    return beyondHz > 0 && eirpDbm + toDb(Math.max(...truth.sent(window))) > limitDbm;
  };
  return station.mask.windows
    .filter((window) => window.limitDbm !== null && overlaps(window, SCORED))
    .map((window) => {
      const sent = own.sent(window);
      const faulty = emitters.flatMap((one, index) => (index > 0 && one.fault ? [[air.truths[index], one]] : []));
      const leaked = faulty.filter(([, one]) => Math.abs((window.lowHz + window.highHz) / 2 - one.centerHz) > 5 * MHZ);
      // In fine steps, since a spur has the path of its own frequency and not the window's mean.
      const steps = Array.from({ length: widthHz(window) / TRUTH_STEP_HZ }, (_, step) => ({
        lowHz: window.lowHz + step * TRUTH_STEP_HZ,
        highHz: window.lowHz + (step + 1) * TRUTH_STEP_HZ,
      }));
      const heardOf = (truth, step) => dot(truth.sent(step), truth.gains(step));
      const heard = total(leaked.flatMap(([truth]) => steps.map((step) => heardOf(truth, step))));
      return {
        lowHz: window.lowHz,
        ownDbm: eirpDbm + toDb(window.per === 'antenna' ? Math.max(...sent) : total(sent)),
        // A faulty neighbour counts as over a limit by its own mask at the same EIRP, or as it is heard here.
        isOtherOver:
          faulty.some(([truth, one]) => isOver(truth, one, window)) ||
          eirpDbm + toDb(heard / carrierGain) > window.limitDbm,
        // The least that a pass could rest on: all antennas together, and the noise at the receiver's input.
        floorDbm:
          eirpDbm + toDb(total(sent) + (sent.length * fromDb(receiver.noiseDbPerHz) * widthHz(window)) / carrierGain),
        occupied: neighbourBlocks.some((block) => overlaps(block, window)),
        isNeverSilent: emitters.some(
          ({ load, centerHz }) =>
            load === 1 && overlaps({ lowHz: centerHz - 5 * MHZ, highHz: centerHz + 5 * MHZ }, window),
        ),
        limitDbm: window.limitDbm + toDb(widthHz(window) / window.bandwidthHz),
      };
    });
}

export function rowsOf(seed, site, truths, windows) {
  const [own] = site.emitters;
  const about = {
    seed,
    carriers: site.carriers,
    receiver: `${site.receiver.bits} bits, ${site.receiver.sampleRateHz / 1e6} MS/s`,
    bits: site.receiver.bits,
    fault: own.fault?.name ?? 'none',
    what: `${own.technology}, ${own.antennas} antennas, ${own.loadName}, fault ${own.fault ? `${own.fault.name} on ${own.fault.onAll ? 'all' : 'one'}` : 'none'}`,
  };
  return truths.map((truth) => ({ ...about, ...truth, window: windows.find(({ lowHz }) => lowHz === truth.lowHz) }));
}

/** What `bemwatch check` does with the samples, by the names that every release has. */
export async function judgeRecording({ bytes, ...recording }, station, product = HERE) {
  const { judge, LookAnalyzer, observeLooks, verdictFftSize } = await load(product, 'index');
  const analyzer = new LookAnalyzer({ ...recording, fftSize: verdictFftSize(recording.sampleRateHz), maxSlices: 4096 });
  analyzer.measureImages = true;
  analyzer.welch.push(bytes);
  return judge(observeLooks([analyzer.finish(recording.centerHz)]), station);
}

/** The parts of a live cycle, from this build or from release 0.1.0, which had no pipeline. */
async function liveParts(product) {
  const loadAll = async (...paths) =>
    Object.assign({}, ...(await Promise.all(paths.map((path) => load(product, path)))));
  if (existsSync(resolve(product, 'dist/pipeline'))) {
    return loadAll(
      'pipeline/pipeline',
      'pipeline/scheduler',
      'receivers/capture/capture',
      'sweep/sweeper',
      'measurement/stitching/passband',
    );
  }
  const old = await loadAll(
    'daemon/assess',
    'radio/capture/capture',
    'radio/sweep/attention',
    'radio/sweep/sweeper',
    'radio/sweep/view',
  );
  class Pipeline {
    async run(observation, stations, options, { sweeper, confirm }) {
      return {
        observation,
        judgements: await old.assess(observation, stations, options, confirm ? sweeper : undefined),
      };
    }
  }
  class Capture extends old.Capture {
    constructor(receiver) {
      super(receiver, { settleS: receiver.info.transport.settleS });
    }
  }
  return { ...old, Capture, Pipeline, Scheduler: old.AttentionKeeper };
}

/** What the daemon does. */
export async function watch(
  receiver,
  stations,
  { range = SWEPT, gain = 'auto', traits, centerHz, product = HERE, sweepAllFirst = true } = {},
) {
  const { Capture, Pipeline, Scheduler, Sweeper, SWEEP_TRAITS } = await liveParts(product);
  const options = { range, gain, centerHz, traits: { ...SWEEP_TRAITS, ...traits }, nowS: () => receiver.timeS };
  const sweeper = new Sweeper(new Capture(receiver), options);
  const [scheduler, pipeline] = [new Scheduler(stations, range, sweepAllFirst), new Pipeline()];
  const cycle = async (periodS = 0, confirm = true) => {
    const observation = await sweeper.measure(periodS, scheduler.current());
    const result = await pipeline.run(observation, stations, {}, { sweeper, confirm });
    scheduler.update(result.judgements.map(({ windows }) => windows));
    return result;
  };
  return { cycle, sweeper };
}

export async function trial(seed, { mode = 'file', cycles = CYCLES, product } = {}) {
  const site = randomSite(seed, RECEIVERS[mode]);
  const air = airOf(site.emitters, mode === 'file' ? FILE_S : LOOP_S);
  const truths = truthOf(site, air);
  if (mode === 'file') {
    const recording = await record(air, site.receiver, site.centerHz);
    return { rows: rowsOf(seed, site, truths, await judgeRecording(recording, site.station, product)) };
  }
  const receiver = new SimulatedReceiver(() => air, site.receiver, KEPT_BYTES);
  const { cycle, sweeper } = await watch(receiver, [site.station], { product });
  // Only the last cycle is scored, so only its findings need their recheck.
  for (let count = 1; count < cycles; count++) await cycle(0, false);
  const { judgements } = await cycle();
  return { rows: rowsOf(seed, site, truths, judgements[0].windows), sweeper, receiver };
}
