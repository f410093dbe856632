import { expect, it } from 'vitest';
import { drawn } from '../../bench/verdicts/days.mjs';
import { falseRates, shares } from '../../bench/verdicts/score.mjs';
import { gather, trial } from '../../bench/verdicts/trial.mjs';
import { mean, seededRandom } from '../../dist/dsp/statistics.js';
import { parseRange } from '../../dist/index.js';
import { classOf, ROW } from '../../dist/measurement/frame-sums.js';
import { addTallies } from '../../dist/measurement/tally.js';
import { demoReceiver } from '../../dist/simulator/demo.js';
import { program, suiteWith } from '../support/needs.js';
import { sector } from '../support/sites.mjs';

suiteWith(program('cc', 'gcc'), 'a trial', () => {
  const fault = { kind: 'pedestal', dbc: -40, onAll: true };
  const clipping = { kind: 'compression', smoothness: 1, dbc: -24, onAll: true };
  const scene = {
    emitters: [
      sector({ block: parseRange('758-768'), centerHz: 763e6, state: 'faulty', fault: clipping }),
      sector({ block: parseRange('783-788'), centerHz: 785.5e6, resourceBlocks: 25, load: 0, seed: 2, fault }),
    ],
    stations: [
      { block: parseRange('758-768'), antennas: 1, eirpDbm: 60 },
      { block: parseRange('783-788'), antennas: 1, underMaskDb: 0.5 },
    ],
    receiver: demoReceiver(61.44e6, 1),
  };

  it.each([
    ['file', { seconds: 0.02 }, 61.44e6],
    ['live', { cycles: 1, periodS: 0.1 }, 40e6],
  ])('scores a station that clips and one just under the mask: %s', async (mode, options, sampleRateHz) => {
    const rows = await trial({ ...scene, receiver: { ...scene.receiver, sampleRateHz } }, { mode, ...options });
    const marginsDb = rows.flatMap((row) =>
      row.station.startsWith('783') ? row.limitDbm - row.cycles[0].trueDbm : [],
    );
    expect(Math.min(...marginsDb)).toBeCloseTo(0.5, 1);
    expect(shares(rows, mode).proven).toMatchObject({ counted: 1, cases: 1 });
    expect(falseRates(rows)[0].wrong).toEqual([]);
  });

  it('synthesises sums that scatter as those of simulated samples do', async () => {
    const cell = (mhz) =>
      sector({ block: parseRange(`${mhz - 5}-${mhz + 5}`), centerHz: mhz * 1e6, load: 0.4, seed: mhz });
    const stations = [{ block: parseRange('768-778'), antennas: 1, eirpDbm: 60 }];
    const busy = { emitters: [cell(773), cell(783), cell(763)], stations, receiver: demoReceiver(20e6, 1) };
    const tallies = [];
    for (let at = 0; at < 12; at++)
      tallies.push((await gather(busy, { mode: 'file', seconds: 0.16, fromS: 100 * at })).runs[0].tallies[0]);
    // For each kind of frame and each range beside the block: the summed power of a strip.
    const figuresOf = ({ looks }) =>
      [...[...looks.values()][0].frames.ranges.values()].flatMap(({ tables }) =>
        [...tables.values()].flatMap((table) =>
          ['all', 'risen', 'resting'].map((kind) =>
            [...table].reduce((all, [code, row]) => all + (classOf(code).kind === kind) * row[ROW.strips + 1], 0),
          ),
        ),
      );
    const [pool, later, random] = [
      tallies.slice(0, 6),
      figuresOf(tallies.slice(6).reduce(addTallies)),
      seededRandom(1),
    ];
    const draws = Array.from({ length: 100 }, () => figuresOf(drawn(pool, 6, random)));
    // The pool is as far from the truth as a draw is from the pool, and so are the later samples.
    const sigmas = later.map((figure, at) => {
      const centre = mean(draws.map((one) => one[at]));
      return (figure - centre) / Math.sqrt(2 * mean(draws.map((one) => (one[at] - centre) ** 2)));
    });
    expect(sigmas.length).toBeGreaterThanOrEqual(3);
    expect(Math.sqrt(mean(sigmas.map((one) => one ** 2)))).toSatisfy((rms) => rms > 0.3 && rms < 2.5);
    const [day, one] = [figuresOf(drawn(pool, 8640, random)), figuresOf(pool.reduce(addTallies))];
    for (const [at, figure] of day.entries()) expect(figure / 1440 / one[at]).toBeCloseTo(1, 1);
  });
});
