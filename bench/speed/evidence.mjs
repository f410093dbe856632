// Coherence and gating against the same sums in NumPy, and all evidence against the pace of a receiver.
import { join } from 'node:path';
import { signalOf } from '../../dist/dsp/channel.js';
import { analyseFrames } from '../../dist/dsp/frames.js';
import { iqKernel } from '../../dist/dsp/iq-kernel.js';
import { SUM } from '../../dist/dsp/regrowth.js';
import { buildMask, DwellAnalyzer, observeDwells } from '../../dist/index.js';
import { SiteHistory } from '../../dist/measurement/site-history.js';
import { tuningsWithCarrier } from '../../dist/sweep/snapshot-tunings.js';
import { rangeMHz } from '../../dist/units.js';
import { judgeStation } from '../../dist/verdict/judge.js';
import { ROOT, scratch, write } from '../../test/support/processes.mjs';
import { recorded, sector } from '../../test/support/sites.mjs';
import { median, target, timed } from '../measure.mjs';

const BLOCK = rangeMHz(768, 778);
const PERIOD_S = 10;
const processorS = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;
const total = (values) => values.reduce((a, b) => a + b, 0);

function againstNumpy(recording) {
  const kernel = iqKernel('wasm');
  const options = { block: BLOCK, range: rangeMHz(768, 783), scale: 1 };
  const runs = Array.from({ length: 15 }, () => {
    const startS = processorS();
    const result = kernel.scoped(() => analyseFrames(signalOf(kernel, { ...recording, usableShare: 0.75 }), options));
    return { ...result, seconds: processorS() - startS };
  });
  const [{ powers, regrowth }] = runs;
  const sums = [...regrowth.strips.values()].flatMap(({ plain }) => [...plain.subarray(SUM.clusters)]);
  const ours = [
    total([...powers.pieces.values()].map((piece) => total(piece) / piece.length)),
    Math.hypot(...[0, 1].map((part) => total(sums.filter((_, at) => at % 4 === part)))) / regrowth.frames,
  ];
  const path = write(scratch(), 'samples', recording.bytes);
  const args = [
    join(ROOT, 'bench/speed/evidence.py'),
    path,
    recording.sampleRateHz,
    recording.centerHz,
    BLOCK.lowHz,
    BLOCK.highHz,
  ];
  const [seconds, ...theirs] = timed('/usr/bin/python3', args).out.split(' ').map(Number);
  if (!ours.every((value, at) => Math.abs(value / theirs[at] - 1) < 0.03))
    throw new Error(`we give ${ours}, and NumPy ${theirs}`);
  const own = median(runs.map((run) => run.seconds));
  const speeds = [own, seconds].map((time) => Math.round(recording.bytes.length / 4e6 / time));
  target(
    'coherence and gating on wasm against NumPy',
    `${(seconds / own).toFixed(1)} times, ${speeds.join(' against ')} MS/s`,
    5,
    seconds / own >= 5,
  );
}

/** One cycle's work for three stations at 20 MS/s: the spectrum of every sample, and each station's snapshots. */
async function threeStations(cells) {
  const stations = cells.map(({ centerHz }) => ({
    mask: buildMask({ block: { lowHz: centerHz - 5e6, highHz: centerHz + 5e6 } }),
    method: { type: 'relative', eirpDbm: 60 },
  }));
  const snapshots = [];
  for (const { mask } of stations) {
    for (const centerHz of tuningsWithCarrier(mask.block, 15e6)) {
      const { air: _air, ...recording } = await recorded(cells, { rateHz: 20e6, centerHz, seconds: 0.04 });
      snapshots.push([mask.block, { ...recording, usableShare: 0.75, scale: 1, isClipped: false }]);
    }
  }
  const site = new SiteHistory('wasm');
  const analyzer = new DwellAnalyzer({ ...snapshots[0][1], fftSize: 1024, maxSlices: 512, engine: 'wasm' });
  const cycles = [];
  for (let cycle = 0; cycle < 5; cycle++) {
    const startS = processorS();
    const dwells = snapshots.map(([, { bytes, centerHz }]) => {
      for (let done = 0; done < PERIOD_S / snapshots.length; done += 0.04) analyzer.welch.push(bytes);
      return analyzer.finish(centerHz);
    });
    site.nextCycle(stations.map(({ mask }) => mask.block));
    for (const [block, snapshot] of snapshots)
      for (const isControl of [false, true]) site.historyOf(block).add({ ...snapshot, isControl });
    const observation = { ...observeDwells(dwells), snapshots: undefined };
    for (const station of stations) judgeStation(observation, station, {}, site.historyOf(station.mask.block));
    cycles.push((processorS() - startS) / PERIOD_S);
  }
  target(
    'cores for three stations with all evidence at 20 MS/s, on wasm',
    median(cycles).toFixed(2),
    1,
    median(cycles) < 1,
  );
}

export async function evidence() {
  const fault = { kind: 'compression', smoothness: 1, dbc: -28, onAll: true };
  const cells = [763e6, 773e6, 783e6].map((centerHz, pci) =>
    sector({ centerHz, pci, seed: pci, ...(pci === 1 ? { fault } : { load: 0.3 }) }),
  );
  againstNumpy(await recorded(cells, { rateHz: 20e6, centerHz: 775.5e6, seconds: 0.04 }));
  await threeStations(cells);
}
