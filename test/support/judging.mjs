// The judge on samples in memory, and on a simulated receiver's own time.

import { Judging } from '../../dist/daemon/judging.js';
import { judge, LookAnalyzer, observeLooks, verdictFftSize } from '../../dist/index.js';
import { quietPlaces } from '../../dist/mask/band.js';
import { SWEEP_TRAITS } from '../../dist/measurement/stitching/passband.js';
import { layoutOf, tallySpectrum } from '../../dist/measurement/tallier.js';
import { addTallies } from '../../dist/measurement/tally.js';
import { Capture } from '../../dist/receivers/capture/capture.js';
import { noCounts } from '../../dist/sweep/gain-control.js';
import { Gatherer } from '../../dist/sweep/gatherer.js';
import { Sweeper } from '../../dist/sweep/sweeper.js';
import { rangeMHz } from '../../dist/units.js';

/** As a program would that was written for the first release. */
export async function judgeRecording({ bytes, ...recording }, station, options) {
  const analyzer = new LookAnalyzer({ ...recording, fftSize: verdictFftSize(recording.sampleRateHz), maxSlices: 4096 });
  analyzer.measureImages = true;
  analyzer.welch.push(bytes);
  return judge(observeLooks([analyzer.finish(recording.centerHz)]), station, options);
}

export async function watch(
  receiver,
  stations,
  { range = rangeMHz(738, 806), gain = 'auto', traits, centerHz, sweepAllFirst = true } = {},
) {
  const options = { range, gain, centerHz, traits: { ...SWEEP_TRAITS, ...traits }, nowS: () => receiver.timeS };
  const sweeper = new Sweeper(new Capture(receiver), { ...options, places: quietPlaces(stations[0].mask.plan) });
  const gatherer = new Gatherer(sweeper);
  let periodS = 0;
  const source = {
    async next(_, schedule) {
      const layout = layoutOf(stations.map(({ mask }) => mask));
      const { swept: observation, tally: sampled } = await gatherer.cycle(periodS, schedule, layout, [
        stations[0].mask.plan,
      ]);
      const tally = addTallies(tallySpectrum(observation, layout), sampled);
      return { tally, observation, basis: 'simulated', durationS: tally.spanS, counts: noCounts() };
    },
    async remeasure(request) {
      const tally = await gatherer.more(request);
      return tally && { tally, counts: noCounts() };
    },
  };
  const judging = new Judging(source, { steadyMs: () => 1000 * receiver.timeS });
  const config = {
    source: { type: 'simulator' },
    watch: [],
    stations,
    range,
    scan: { range: sweepAllFirst ? range : undefined },
  };
  const cycle = (seconds = 0) => {
    periodS = seconds;
    return judging.next(config);
  };
  return { cycle, sweeper };
}
