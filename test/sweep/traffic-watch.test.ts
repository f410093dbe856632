import { describe, expect, it } from 'vitest';
import { noFrames } from '../../dist/measurement/frame-sums.js';
import { TrafficWatch } from '../../dist/sweep/traffic-watch.js';
import { rangeMHz } from '../../dist/units.js';

const LAYOUT = { blocks: [rangeMHz(768, 778)], terminals: [] };
const SETTING = { format: 'ci8', fullScale: 128, sampleRateHz: 20e6, centerHz: 775e6, gainIndex: 2, scale: 1 };
const OTHER = { ...SETTING, centerHz: 771e6 };

/** Each dwell gives a second of frames, at the time 100 s. */
function watchOn({ listensMeanwhile = true, frames = async () => ({ ...noFrames(), seconds: 1 }) } = {}) {
  return new TrafficWatch({ frames }, { retuneS: 0.02, listensMeanwhile }, () => 100);
}
const secondsIn = ({ looks }) => [...looks.values()].map(({ centerHz, frames }) => [centerHz, frames.seconds]);

describe('what a receiver hears while a cycle is judged', () => {
  it('comes from each tuning in turn, and counts once', async () => {
    const watch = watchOn();
    for (let turn = 0; turn < 3; turn++) watch.meanwhile([SETTING, OTHER], LAYOUT);
    const take = async () => secondsIn(await watch.takeMeanwhile([SETTING, { ...OTHER, scale: 1.02 }], LAYOUT, 90));
    expect(await take()).toEqual([
      [775e6, 2],
      [771e6, 1],
    ]);
    expect(await take()).toEqual([]);
  });

  it.each([
    ['the gain has changed', { ...SETTING, gainIndex: 1 }, LAYOUT, 90],
    ['the scale has moved', { ...SETTING, scale: 1.03 }, LAYOUT, 90],
    ['it is now one of a pair', { ...SETTING, step: 'lower' }, LAYOUT, 90],
    ['its tuning is no longer used', OTHER, LAYOUT, 90],
    ['the stations have changed', SETTING, { ...LAYOUT, blocks: [rangeMHz(768, 773)] }, 90],
    ['it is too old', SETTING, LAYOUT, 101],
  ])('is dropped if %s', async (_, setting, layout, sinceS) => {
    const watch = watchOn();
    watch.meanwhile([SETTING], LAYOUT);
    expect(secondsIn(await watch.takeMeanwhile([setting], layout, sinceS))).toEqual([]);
  });

  it('is not asked of a receiver that waits', async () => {
    const watch = watchOn({ listensMeanwhile: false });
    watch.meanwhile([SETTING], LAYOUT);
    expect(secondsIn(await watch.takeMeanwhile([SETTING], LAYOUT, 90))).toEqual([]);
  });

  it('hands a fault of the receiver to the next cycle', async () => {
    const watch = watchOn({ frames: () => Promise.reject(new Error('stalled')) });
    watch.meanwhile([SETTING], LAYOUT);
    await new Promise(setImmediate);
    await expect(watch.takeMeanwhile([SETTING], LAYOUT, 90)).rejects.toThrow('stalled');
  });
});
