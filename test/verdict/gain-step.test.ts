// A live receiver's own distortion is told from an emission by a step of its gain, and nothing is assumed of it.
import { expect, it } from 'vitest';
import { buildMask, parseRange } from '../../dist/index.js';
import { spectrumSums } from '../../dist/measurement/spectrum-sums.js';
import { layoutOf, tallySpectrum } from '../../dist/measurement/tallier.js';
import { judgeSite } from '../../dist/verdict/judge.js';
import { CARRIER, db, flat, floor, integral, shoulders, spectrumOf, sum, windowAt } from '../support/signals.mjs';

const station = {
  mask: buildMask({ block: parseRange('768-778') }),
  method: { type: 'relative', eirpDbm: 60 },
  fullLoad: true,
};
const site = (shoulderDb, more = () => 0) =>
  spectrumOf(sum(flat(...CARRIER), shoulders(...CARRIER, shoulderDb), more, floor(-90)));

/** The sweep is at the higher gain. The lower one lies 6 dB under it. */
function judged(higher, lower, swept = higher) {
  const tally = tallySpectrum(swept, layoutOf([station.mask]), 1);
  if (lower) tally.steps.set('step', { higher: spectrumSums(higher), lower: spectrumSums(lower), ratio: 4 });
  const { judgements, requests } = judgeSite(tally, [station]);
  return {
    window: windowAt(judgements[0].windows, 778),
    requests: requests.filter(({ range }) => range.lowHz > 777e6),
  };
}

it('accuses no one before the gain has been stepped, and asks for that', () => {
  const { window, requests } = judged(site(-21));
  expect(window).toMatchObject({ verdict: 'inconclusive', reason: 'receiver-artifact' });
  expect(requests[0]).toMatchObject({ needs: 'spectrum', isDistorted: false, range: { lowHz: 778e6 } });
});

it('confirms a level that is the same at both gains, and assumes no linearity', () => {
  const { window } = judged(site(-21), site(-21));
  expect([window.verdict, window.confirmed, window.linearityDb]).toEqual(['violation', true, undefined]);
  expect(window.eirpDbm).toBeCloseTo(80 + db(integral(shoulders(...CARRIER, -21), 778, 783)), 0);
});

it("leaves the receiver's share out of a level that fell a little with the gain", () => {
  // The receiver's share goes with the square of the gain: it is 16 times smaller at the lower one.
  const own = (downDb) => shoulders(...CARRIER, -25 - downDb);
  const { window } = judged(site(-22, own(0)), site(-22, own(12)));
  const sentDbm = 80 + db(integral(shoulders(...CARRIER, -22), 778, 783));
  expect([window.verdict, window.confirmed]).toEqual(['violation', true]);
  expect(sentDbm - window.eirpDbm).toSatisfy((underDb) => underDb > 0 && underDb < 1);
});

it('finds nothing if what is left is within the uncertainty of the limit', () => {
  expect(judged(site(-27.5), site(-29.7)).window.verdict).toBe('inconclusive');
});

it('asks for a lower gain where the receiver made it all', () => {
  const { window, requests } = judged(site(-24), site(-36));
  expect([window.reason, requests[0].isDistorted]).toEqual(['receiver-artifact', true]);
});

it('keeps the gain where an emission has merely gone since the sweep', () => {
  const { window, requests } = judged(site(-50), site(-50), site(-21));
  expect([window.verdict, requests[0].isDistorted]).toEqual(['inconclusive', false]);
});

it("does not let a stray emitter in the window confirm the receiver's own shoulder", () => {
  const stray = flat(781, 781.4, -40);
  expect(judged(site(-24, stray), site(-36, stray)).window.verdict).not.toBe('violation');
});
