// The budget picture, read back from its own coordinates.
import { expect, it } from 'vitest';
import { whyFigures } from '../../dist/report/why.js';

const comparison = (scaleDb, totalDb) => ({ scaleDb, shareDb: 0, uncertainty: { totalDb } });

/** The levels that the station's row shows, by the ticks of the axis. */
function drawn(window, working) {
  const budget = Object.fromEntries(['otherStations', 'unexplained', 'receiver', 'noise'].map((key) => [key, [0, 0]]));
  const { text } = whyFigures({
    ...{ lowHz: 778e6, highHz: 783e6, limitDbm: 22, ...window },
    working: { ...working, budget: { ...budget, station: working.station } },
  });
  const ticks = [...text.matchAll(/<text x="([\d.]+)" y="197"[^>]*>(-?\d+)</g)].map((match) =>
    match.slice(1).map(Number),
  );
  const [[lowX, lowDbm], [highX, highDbm]] = [ticks[0], ticks.at(-1)];
  const dbm = (x) => lowDbm + ((highDbm - lowDbm) * (x - lowX)) / (highX - lowX);
  const row = text.slice(text.indexOf('This station'), text.indexOf('Other stations'));
  const [pale, solid] = [...row.matchAll(/width="([\d.]+)"/g)].map(([, width]) => dbm(lowX + Number(width)));
  return { pale, solid, estimate: dbm(Number(row.match(/class="estimate" d="M([\d.]+)/)?.[1])) };
}

it('shows the estimate of a suspect whose load is unknown, between its two bounds', () => {
  const working = { received: 12, station: [10, 12], least: comparison(-4, 3), most: comparison(20, 4) };
  expect(drawn({ verdict: 'suspect', eirpDbm: 28.3 }, working)).toEqual({
    solid: expect.closeTo(6, 1),
    estimate: expect.closeTo(28.3, 1),
    pale: expect.closeTo(30.8, 1),
  });
});

it('has a bar for a pass that lies far under its limit', () => {
  const working = { received: 1, station: [0, 0.5], most: comparison(-10, 3) };
  expect(drawn({ verdict: 'pass', eirpDbm: -10 }, working)).toMatchObject({
    pale: expect.closeTo(-13, 1),
    estimate: Number.NaN,
  });
});
