// Tallies one site as `check` or the daemon would, and sets the truth beside each verdict. The tallies can be kept.
import { closeSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseConfig } from '../../dist/config/load.js';
import { Judging } from '../../dist/daemon/judging.js';
import { LiveSession } from '../../dist/daemon/sources/live-session.js';
import { buildMask, layoutOf, openRecording, resolvePlan, tallyRecording } from '../../dist/index.js';
import { terminatedNoise, withNoise } from '../../dist/measurement/noise.js';
import { Pipeline } from '../../dist/pipeline/pipeline.js';
import { Capture } from '../../dist/receivers/capture/capture.js';
import { observeRecording } from '../../dist/recordings/recording-reader.js';
import { about } from '../../dist/simulator/loop.js';
import { contains, formatRange, MHZ, middleHz, rangeMHz, toDb, widthHz } from '../../dist/units.js';
import { receiverAt, terminatedAt } from '../site/feed.mjs';
import { Site } from '../site/site.mjs';
import { nearlyADay } from './days.mjs';
import { dice, randomReceiver, WELL_SET_DBFS } from './ranges.mjs';
import { randomSite } from './site.mjs';
import { settleEirp, truthRows } from './truth.mjs';

const WIDE = { sampleRateHz: 61.44 * MHZ, bits: 12 };
const NARROW = [8, 12].map((bits) => ({ sampleRateHz: 20 * MHZ, bits }));
export const RECEIVERS = {
  file: [WIDE, WIDE, WIDE, WIDE, ...NARROW],
  live: NARROW,
  dongle: [{ sampleRateHz: 2.4 * MHZ, bits: 8 }],
};

/** The share of a recording's rate that analysers specify. */
const USABLE_SHARE = 0.8;

const SWEPT = rangeMHz(738, 806);

/** A sweep's tunings reach beyond its range. */
const TUNED = rangeMHz(728, 816);

/** Cycles start this far apart, as at the daemon's usual period. */
const CYCLE_S = 10;

/** The user takes this long to put a terminator in the antenna's place, and the gain drifts meanwhile. */
const TERMINATED = { fromS: 120, seconds: 0.15 };

/** The air at one tuning, at the gain that a careful user would set, as the driver of a 12-bit receiver scales it. */
export async function record(path, air, model, centerHz, { fromS, seconds, isTerminated }) {
  const receiver = (isTerminated ? terminatedAt : receiverAt)(air, { ...model, gainErrorDb: 0 });
  const { format, fullScale, sampleRateHz, blockSamples } = receiver.info;
  receiver.tune(centerHz);
  receiver.setGain(WELL_SET_DBFS - toDb(air.fullPower));
  receiver.skip(fromS * sampleRateHz);
  const values = new (format === 'ci8' ? Int8Array : Int16Array)(2 * blockSamples);
  const [bytes, scale] = [new Uint8Array(values.buffer), 2 ** (8 * values.BYTES_PER_ELEMENT - 1) / fullScale];
  const file = openSync(path, 'w');
  while (receiver.timeS < fromS + seconds) {
    await receiver.read(bytes, 1);
    for (let at = 0; at < values.length; at++) values[at] *= scale;
    writeSync(file, bytes);
  }
  closeSync(file);
  return { format, sampleRateHz, centerHz };
}

const stationOf = ({ block, eirpDbm, antennas }, sdl) => ({
  mask: buildMask({ block, plan: resolvePlan(sdl ? { sdl } : {}) }),
  method: { type: 'relative', eirpDbm },
  antennas,
});

async function tallyFile(path, input, stations, sdl) {
  const recording = await openRecording(path, input);
  const layout = layoutOf(stations.map((station) => stationOf(station, sdl).mask));
  return tallyRecording(recording, layout, { threads: 1 }).finally(() => recording.source.close());
}

/** A wide receiver records the band. A narrow one records the station, with one side of its block if that fits. */
function recordedRange({ receiver, stations }, index) {
  const { block } = stations[index];
  const asideHz = Math.max(0.1 * MHZ, 0.38 * receiver.sampleRateHz - widthHz(block) / 2);
  const side = (receiver.seed + index) % 2 === 0 ? 1 : -1;
  const centerHz = receiver.sampleRateHz > 50 * MHZ ? 773 * MHZ : middleHz(block) + side * asideHz;
  return about(centerHz, (USABLE_SHARE * receiver.sampleRateHz) / 2);
}

/** `check` judges one station at a time. Those that one recording holds share its tally. */
async function fromFiles(scene, air, { folder, seconds = 1.2, fromS = 1 }) {
  const spans = [[fromS, fromS + seconds]];
  const stations = settleEirp(scene, air, spans);
  const path = join(folder, 'recording');
  const centersHz = stations.map((_, index) => middleHz(recordedRange(scene, index)));
  const tallies = new Map();
  for (const centerHz of new Set(centersHz)) {
    const held = stations.filter((_, index) => centersHz[index] === centerHz);
    const recorded = (time) => record(path, air, scene.receiver, centerHz, time);
    const tally = await tallyFile(path, await recorded({ fromS, seconds }), held, scene.sdl);
    const terminated = await openRecording(path, await recorded({ ...TERMINATED, isTerminated: true }));
    const seen = await observeRecording(terminated, { threads: 1 }).finally(() => terminated.source.close());
    tallies.set(centerHz, { tallies: [tally], noise: terminatedNoise(seen) });
  }
  return {
    spans,
    runs: stations.map((station, index) => ({ stations: [station], ...tallies.get(centersHz[index]) })),
  };
}

/** A capture process takes one dwell at a time, even when the next is asked for ahead. */
function inTurn(capture) {
  let last = Promise.resolve();
  const dwell = (request) => {
    last = last.then(() => capture.dwell(request));
    return last;
  };
  return { info: capture.info, dwell, close: () => capture.close() };
}

/** With a shorter period each cycle is one sweep and its rechecks, and the rest of its ten seconds is skipped. */
async function fromLive(scene, air, { folder, cycles: count = 6, periodS = 1, centerHz }) {
  const model = scene.receiver;
  const eachSecond = Array.from({ length: count * CYCLE_S }, (_, second) => [second, second + 1]);
  const stations = settleEirp(scene, air, eachSecond);
  const settings = {
    probe: { id: 'bench' },
    source: { type: 'simulator', sampleRate: model.sampleRateHz, center: centerHz },
    scan: { range: centerHz ? undefined : formatRange(SWEPT), period: periodS },
    plan: scene.sdl ? { sdl: formatRange(scene.sdl) } : {},
    stations: stations.map(({ block, eirpDbm, antennas }, index) => ({
      id: `station-${index}`,
      block: formatRange(block),
      eirp: eirpDbm,
      antennas,
    })),
  };
  const config = parseConfig(join(folder, 'probe.yaml'), JSON.stringify(settings));
  const receiver = receiverAt(air, model);
  const nowMs = () => 1000 * receiver.timeS;
  const clock = { steadyMs: nowMs, wallMs: nowMs };
  const context = { clock, onProgress() {}, openTuner: async () => inTurn(new Capture(receiver)) };
  const judging = new Judging(await LiveSession.open(config.source, config, context), clock);
  const [spans, tallies] = [[], []];
  while (tallies.length < count) {
    receiver.skip(Math.max(0, tallies.length * CYCLE_S - receiver.timeS) * model.sampleRateHz);
    const fromS = receiver.timeS;
    tallies.push((await judging.next(config)).tally);
    spans.push([fromS, receiver.timeS]);
  }
  return { spans, runs: [{ stations, tallies }] };
}

function describeSector({ technology, block, antennas, loadName, state, fault, spells }) {
  const what = fault ? `: ${fault.name} on ${fault.onAll ? 'all' : 'one'}${spells ? ', at times' : ''}` : '';
  return `${formatRange(block)} ${technology}, ${antennas} antennas, ${loadName}, ${state}${what}`;
}

/**
 * The scene has emitters, the stations among them, and a receiver. Returns each run's stations and tallies, and for each
 * station a row of truth for each window.
 */
export async function gather(scene, { mode, ...options }) {
  const air = new Site(scene.emitters, TUNED);
  const folder = mkdtempSync(join(tmpdir(), 'bemwatch-bench-'));
  try {
    const { spans, runs } = await (mode === 'file' ? fromFiles : fromLive)(scene, air, { folder, ...options });
    const stations = runs.flatMap((run) => run.stations);
    const { bits, sampleRateHz, worse = [] } = scene.receiver;
    const truths = stations.map((_, index) =>
      truthRows({ ...scene, stations }, air, index, spans).map((row) => ({
        ...row,
        station: describeSector(scene.emitters[index]),
        fault: scene.emitters[index].state === 'faulty' ? scene.emitters[index].fault.name : 'none',
        receiver: `${bits} bits at ${sampleRateHz / MHZ} MS/s`,
        worse,
        isRecorded: mode !== 'file' || contains(recordedRange(scene, index), row),
      })),
    );
    return { sdl: scene.sdl, runs, truths };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const BASIS = 'bench';

/** For each station and cycle, its windows. With `daySeed`, the last cycle is judged as the last of a synthesised day. */
export async function verdictsOf({ sdl, runs }, { hasNoise, daySeed } = {}) {
  const verdicts = [];
  for (const run of runs) {
    const stations = run.stations.map((station) => stationOf(station, sdl));
    const tallies = run.tallies.map((tally) => (hasNoise && run.noise ? withNoise(tally, run.noise) : tally));
    const judged = async ({ sums, pool }) => {
      const [pipeline, cycles] = [new Pipeline(stations, {}, sums), []];
      for (const tally of pool) cycles.push((await pipeline.run(tally, { basis: BASIS })).judgements);
      return cycles;
    };
    const cycles = await judged({ pool: tallies });
    if (daySeed !== undefined) cycles.splice(-1, 1, (await judged(nearlyADay(tallies, BASIS, daySeed))).at(-1));
    verdicts.push(...stations.map((_, index) => cycles.map((judgements) => judgements[index].windows)));
  }
  return verdicts;
}

/** Judges what was gathered. Returns a row for each window of each station, with its truth and its verdict in each cycle. */
async function judgeGathered(site, options) {
  return rowsOf(site, await verdictsOf(site, options));
}

export function rowsOf({ truths }, verdicts) {
  return truths.flatMap((rows, index) =>
    rows.map((row) => ({
      ...row,
      cycles: row.cycles.map((truth, at) => ({
        ...truth,
        ...verdicts[index][at].find(({ lowHz }) => lowHz === row.lowHz),
      })),
    })),
  );
}

export const trial = async (scene, options) => judgeGathered(await gather(scene, options), options);

export function randomScene(seed, mode, isCrowded = false) {
  const d = dice(~seed);
  const kinds = RECEIVERS[mode].filter(({ sampleRateHz }) => !isCrowded || mode !== 'file' || sampleRateHz > 50 * MHZ);
  return { ...randomSite(seed, isCrowded), receiver: randomReceiver(d, d.pick(kinds)) };
}
