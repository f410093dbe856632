// A watch on a simulated uplink, through an imperfect receiver.
import { expect, it } from 'vitest';
import { dice, randomReceiver } from '../../bench/verdicts/ranges.mjs';
import { LEARNT_CYCLES, watchedUplink } from '../../bench/watch/uplink.mjs';

it('hears the floor between bursts that clip a dongle, and finds more noise there', async () => {
  // This seed has a handset that is 40 dB over the floor, and none sends while the gain is chosen.
  const d = dice(110);
  const site = await watchedUplink(d, randomReceiver(d, { sampleRateHz: 2.4e6, bits: 8 }));
  await site.run(1);
  site.busy = 0.6;
  expect([(await site.run(LEARNT_CYCLES + 2)).state, site.sightings]).toEqual(['watching', 0]);
  site.interferer = { centerHz: 718e6, widthHz: 4e6, seed: 3, powerDb: site.floorDbPerHz() + 10 * Math.log10(7 * 4e6) };
  await site.run(3);
  expect(site.alerts).toMatchObject([
    { event: 'opened', incident: { kind: 'noise-rise', interference: { riseDb: expect.closeTo(9, -0.3) } } },
  ]);
});
