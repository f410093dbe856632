// Measures a station again for the record: the cycle's own tunings and gains, with every sample kept.
import { usableBand } from '../dsp/snapshot.js';
import { SLOT_HZ } from '../mask/band.js';
import type { Take, TakeFacts, TakeOrder } from '../measurement/take.js';
import { overlaps, type Range, span } from '../units.js';
import { SHORTEST_DWELL_S } from './hop.js';
import type { Taken } from './snapshots.js';
import type { Sweeper } from './sweeper.js';

type Setting = Pick<Taken, 'centerHz' | 'gainIndex' | 'step'>;

/** What the last cycle did. */
interface Replay {
  /** Those of its snapshots. */
  settings: readonly Setting[];
  /** The ranges that it measured again at two gains. */
  stepped: readonly Range[];
  /** How long it listens to the traffic at a time. */
  runS: number;
}

/** A neighbour's carrier is up to three slots wide, and what it leaks is judged by all of it. */
const NEIGHBOUR_HZ = 3 * SLOT_HZ;

export async function* takesOf(sweeper: Sweeper, replay: Replay, order: TakeOrder): AsyncGenerator<Take> {
  const { block, windows, rounds } = order;
  const { sampleRateHz } = sweeper.info;
  const { lowHz, highHz } = span([block, ...windows]);
  // What lies a sample rate away can alias into a window.
  const reachHz = Math.max(NEIGHBOUR_HZ, sampleRateHz);
  const hops = sweeper.visited({ lowHz: lowHz - reachHz, highHz: highHz + reachHz }, windows);
  const sees = ({ centerHz }: Setting, ranges: readonly Range[]): boolean =>
    ranges.some((range) =>
      overlaps(usableBand({ centerHz, sampleRateHz, usableShare: sweeper.gain.usableShare }), range),
    );
  const distinct = [
    ...new Map(replay.settings.map((one) => [`${one.centerHz} ${one.gainIndex} ${one.step}`, one])).values(),
  ];
  const looks = distinct.filter((one) => sees(one, [block, ...windows]));
  const runs = looks.filter((one) => sees(one, windows));
  const steps = [];
  for (const range of replay.stepped.filter((one) => windows.some((window) => overlaps(window, one))))
    steps.push(await sweeper.tuningsForStep(range));
  const snapshotS = sweeper.snapshots.durationS;
  const sweepS = sweeper.stare ? replay.runS : SHORTEST_DWELL_S;

  for (let [round, stepRound] = [0, 0]; round < rounds; round++) {
    const wanted: [Setting, number, Pick<TakeFacts, 'use' | 'round'>][] = [];
    for (const hop of hops) wanted.push([hop, sweepS, { use: 'spectrum' }]);
    for (const look of looks) wanted.push([look, snapshotS, { use: 'cells' }]);
    for (const tunings of steps) {
      const facts = { use: 'step', round: stepRound++ } as const;
      for (const { centerHz, gainIndices } of tunings) {
        wanted.push([{ centerHz, gainIndex: gainIndices[1], step: 'higher' }, sweeper.stepS, facts]);
        wanted.push([{ centerHz, gainIndex: gainIndices[0], step: 'lower' }, sweeper.stepS, facts]);
      }
    }
    // One round is enough for a plain fault, and is kept small.
    for (const run of round > 0 ? runs : []) wanted.push([run, replay.runS, { use: 'frames' }]);
    for (const [{ centerHz, gainIndex, step }, durationS, facts] of wanted) {
      const take = await sweeper.take(centerHz, gainIndex, Math.min(durationS, replay.runS));
      if (take) yield { ...take, ...facts, step };
    }
  }
}
