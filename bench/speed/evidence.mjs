// Coherence and gating against the same sums in NumPy, and all evidence against the pace of a receiver.
import { join } from 'node:path';
import { signalOf } from '../../dist/dsp/channel.js';
import { analyseFrames } from '../../dist/dsp/frames.js';
import { STRIP_HZ } from '../../dist/dsp/framing.js';
import { iqKernel } from '../../dist/dsp/iq-kernel.js';
import { SUM } from '../../dist/dsp/regrowth.js';
import { buildMask, DwellAnalyzer, observeDwells } from '../../dist/index.js';
import { layoutOf, Tallier, tallySpectrum } from '../../dist/measurement/tallier.js';
import { addTallies } from '../../dist/measurement/tally.js';
import { Pipeline } from '../../dist/pipeline/pipeline.js';
import { tuningsWithCarrier } from '../../dist/sweep/snapshot-tunings.js';
import { rangeMHz } from '../../dist/units.js';
import { ROOT, scratch, write } from '../../test/support/processes.mjs';
import { recorded, sector } from '../../test/support/sites.mjs';
import { median, target, timed } from '../measure.mjs';

const BLOCK = rangeMHz(768, 778);
const PERIOD_S = 10;
const processorS = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;
const total = (values) => values.reduce((a, b) => a + b, 0);

/** V8 is still compiling for about 20 runs. A daemon is past those after a few cycles. */
const WARM_UP_RUNS = 30;
/** The two take turns, since the machine's speed changes from second to second. */
const ROUNDS = 9;
/** As many as evidence.py takes its median of. */
const RUNS_PER_ROUND = 7;

function inKernel(recording) {
  const kernel = iqKernel('wasm');
  const options = { range: rangeMHz(768, 783), scale: 1, carriers: [{ block: BLOCK, timeS: 0 }] };
  const startS = processorS();
  const {
    powers,
    regrowth: [regrowth],
  } = kernel.scoped(() => analyseFrames(signalOf(kernel, { ...recording, usableShare: 0.75 }), options));
  const seconds = processorS() - startS;
  const products = [...regrowth.strips.values()].flatMap(({ plain }) => [...plain.subarray(SUM.clusters)]);
  const isBeside = (_, at) => (powers.first + (at % powers.strips)) * STRIP_HZ >= BLOCK.highHz;
  const sums = [
    total(powers.power.filter(isBeside)) / powers.frames,
    Math.hypot(...[0, 1].map((part) => total(products.filter((_, at) => at % 4 === part)))) / regrowth.frames,
  ];
  return { seconds, sums };
}

function inNumpy({ sampleRateHz, centerHz }, path) {
  const args = [join(ROOT, 'bench/speed/evidence.py'), path, sampleRateHz, centerHz, BLOCK.lowHz, BLOCK.highHz];
  const [seconds, ...sums] = timed('/usr/bin/python3', args).out.split(' ').map(Number);
  return { seconds, sums };
}

function againstNumpy(recording) {
  const path = write(scratch(), 'samples', recording.bytes);
  const repeated = (length) => Array.from({ length }, () => inKernel(recording));
  const [first] = repeated(WARM_UP_RUNS);
  const rounds = Array.from({ length: ROUNDS }, () => {
    const oursS = median(repeated(RUNS_PER_ROUND).map((run) => run.seconds));
    const { seconds: theirsS, sums } = inNumpy(recording, path);
    if (!first.sums.every((value, at) => Math.abs(value / sums[at] - 1) < 0.03))
      throw new Error(`we give ${first.sums}, and NumPy ${sums}`);
    return { oursS, theirsS };
  });
  const ratio = median(rounds.map(({ oursS, theirsS }) => theirsS / oursS));
  const [ours, theirs, cold] = [
    median(rounds.map(({ oursS }) => oursS)),
    median(rounds.map(({ theirsS }) => theirsS)),
    first.seconds,
  ].map((seconds) => Math.round(recording.bytes.length / 4e6 / seconds));
  target(
    'coherence and gating on wasm against NumPy',
    `${ratio.toFixed(1)} times, ${ours} against ${theirs} MS/s, and ${cold} MS/s in the first run`,
    5,
    ratio >= 5,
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
  const [tallier, pipeline] = [new Tallier('wasm'), new Pipeline(stations)];
  const layout = layoutOf(stations.map(({ mask }) => mask));
  let tally;
  const analyzer = new DwellAnalyzer({ ...snapshots[0][1], fftSize: 1024, maxSlices: 512, engine: 'wasm' });
  const cycles = [];
  for (let cycle = 0; cycle < 5; cycle++) {
    const startS = processorS();
    const dwells = snapshots.map(([, { bytes, centerHz }]) => {
      for (let done = 0; done < PERIOD_S / snapshots.length; done += 0.04) analyzer.welch.push(bytes);
      return analyzer.finish(centerHz);
    });
    tallier.nextCycle(layout, tally);
    const parts = snapshots.flatMap(([block, snapshot]) => [
      ...tallier.parts({ ...snapshot, step: 'lower' }, { cells: [block] }),
      ...tallier.parts({ ...snapshot, step: 'higher' }, { cells: [] }),
    ]);
    tally = parts.reduce(addTallies, tallySpectrum(observeDwells(dwells), layout, PERIOD_S));
    await pipeline.run(tally, { basis: 'bench' });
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
