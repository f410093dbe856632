// The verdict benchmark must be able to fail: its sites cross the judge's premises, and its score counts what it says.
import { describe, expect, it } from 'vitest';
import { FLAWS } from '../../bench/verdicts/ranges.mjs';
import { falseRates, shares, upperBound } from '../../bench/verdicts/score.mjs';
import { randomScene } from '../../bench/verdicts/trial.mjs';
import { perfectVerdict } from '../../bench/verdicts/truth.mjs';
import { parseRange } from '../../dist/index.js';
import { SWEEP_TRAITS } from '../../dist/measurement/stitching/passband.js';
import { USUAL_LINEARITY_DB } from '../../dist/measurement/tallier.js';
import { WORST_REGROWTH } from '../../dist/verdict/carriers.js';
import { LIKELY_SPUR } from '../../dist/verdict/evidence/lines.js';
import { LAWFUL_AT_EDGE, LAWFUL_LEAKAGE } from '../../dist/verdict/leakage.js';
import { db, linear } from '../support/signals.mjs';
import { airOf, sector } from '../support/sites.mjs';

describe('the random sites', () => {
  const scenes = Array.from({ length: 1000 }, (_, seed) => randomScene(seed, 'file'));
  const sectors = scenes.flatMap(({ emitters }) => emitters.filter(({ block }) => block));
  const receivers = scenes.map(({ receiver }) => receiver);
  const faults = (kind) => sectors.flatMap(({ fault }) => (fault?.kind === kind ? fault.dbc : []));

  it.each([
    ['distortion', receivers.map((one) => -68 - 2 * one.distortsAtDb), -USUAL_LINEARITY_DB.receiver, 10],
    ['spurs', receivers.map((one) => one.spur.levelDb), db(LIKELY_SPUR.ofFullScale), 15],
    ['images', receivers.map((one) => one.imageDb), -SWEEP_TRAITS.imageRejectionDb, 8],
    ['aliases', receivers.map((one) => one.aliasDb), -SWEEP_TRAITS.aliasRejectionDb, 15],
    ['the clock', receivers.map((one) => Math.abs(one.clockPpm)), SWEEP_TRAITS.tolerancePpm, 50],
  ])('go well past what the judge assumes of %s', (_, values, assumed, past) => {
    expect([Math.min(...values) < assumed, Math.max(...values) > assumed + past]).toEqual([true, true]);
  });

  it('hold regrowth that is nearly the worst that physics allows', () => {
    // 5 MHz beside 9 have 2.6 dB less power at the same density.
    expect(Math.max(...faults('compression')) + 2.6).toBeGreaterThan(db(WORST_REGROWTH) - 2);
  });

  it('hold lawful stations that leak as much as the judge allows for', () => {
    const lawful = sectors.filter(({ skirt }) => skirt);
    expect(Math.max(...lawful.map(({ aclrDb }) => -aclrDb))).toBeGreaterThan(db(LAWFUL_LEAKAGE) - 1);
    expect(Math.max(...lawful.map(({ skirt }) => skirt.db))).toBeGreaterThan(db(LAWFUL_AT_EDGE));
  });

  it('call a receiver worse than assumed exactly when it is', () => {
    for (const { worse, distortsAtDb, spur } of receivers) {
      expect(worse.includes('distortionDbc')).toBe(-68 - 2 * distortsAtDb > -USUAL_LINEARITY_DB.receiver);
      expect(worse.includes('spurDbfs')).toBe(spur.levelDb > db(LIKELY_SPUR.ofFullScale));
    }
    expect(new Set(receivers.flatMap(({ worse }) => worse))).toEqual(new Set(Object.keys(FLAWS)));
  });

  it('have amplifiers that send just what TS 36.104 allows', () => {
    const { skirt, aclrDb } = sectors.find((one) => one.skirt?.db > -30.5 && one.aclrDb > 45);
    const sent = (range) => db(airOf([sector({ skirt, aclrDb })], 0.01).truths[0].sent(parseRange(range))[0]);
    expect(43 + sent('778-778.1')).toSatisfy((dbm) => dbm < -7 && dbm > -9);
    expect(-sent('778.5-787.5')).toSatisfy((aclrDb) => aclrDb > 44.8 && aclrDb < 46);
  });
});

describe('the score', () => {
  it('bounds a rate as the tables of Clopper and Pearson do', () => {
    const bounds = [upperBound(0, 19), upperBound(1, 10), upperBound(5, 100), upperBound(3, 3)];
    expect(bounds.map((bound) => +bound.toFixed(3))).toEqual([0.146, 0.394, 0.102, 1]);
  });

  it('has a perfect meter that hears all antennas together', () => {
    const window = { lowHz: 778e6, highHz: 783e6, bandwidthHz: 5e6, limitDbm: 22, per: 'antenna' };
    const verdicts = [[17.4], [17.6], [26.6], [14.4, 14.4], [15, 15], [29, 0], [29.6, 0]].map((dbm) =>
      perfectVerdict(window, dbm.map(linear)).slice(0, 4),
    );
    expect(verdicts).toEqual(['pass', 'inco', 'viol', 'pass', 'inco', 'inco', 'viol']);
  });

  it('finds a fault only by a violation in a window that is over, and forgets no false verdict', () => {
    const over = { isOver: true, hasBeenOver: true, perfect: 'violation' };
    const row = (station, ...cycles) => ({
      station,
      isFree: true,
      cycles: cycles.map(([verdict, truth]) => ({ verdict, ...truth })),
    });
    const rows = [
      row('proven', ['violation', over], ['pass', { hasBeenOver: true, perfect: 'pass' }]),
      row('suspected', ['suspect', over]),
      row('accused in the wrong window', ['inconclusive', over]),
      row('accused in the wrong window', ['violation', {}], ['inconclusive', { perfect: 'pass' }]),
      row('passed too long', ['pass', { perfect: 'pass' }], ['pass', over]),
      row('beside a faulty one', ['suspect', { hasOtherBeenOver: true }]),
    ];
    const count = ({ counted, cases }) => `${counted} of ${cases}`;
    const { proven, suspected, free } = shares(rows, 'live');
    expect([proven, suspected, free].map(count)).toEqual(['1 of 4', '1 of 4', '1 of 2']);
    expect(falseRates(rows).map(count)).toEqual(['1 of 2', '1 of 2', '0 of 2']);
    const doubting = rows.map((one) => ({
      ...one,
      cycles: one.cycles.map((cycle) => ({ ...cycle, verdict: 'inconclusive' })),
    }));
    expect([...falseRates(doubting), shares(doubting, 'live').proven].filter(({ met }) => met)).toEqual([]);
  });
});
