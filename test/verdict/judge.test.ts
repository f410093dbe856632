import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  buildMask,
  conclusion,
  expandedUncertaintyDb,
  InputError,
  judge,
  parseRange,
  resolvePlan,
  settleSuspects,
} from '../../dist/index.js';
import {
  CARRIER,
  db,
  findings,
  flat,
  floor,
  integral,
  linear,
  SITES,
  shoulders,
  spectrumOf,
  sum,
  verdictAt,
  windowAt,
} from '../support/signals.mjs';

const station = (more = {}, block = '768-778', plan = {}) => ({
  mask: buildMask({ block: parseRange(block), plan: resolvePlan(plan) }),
  method: { type: 'relative', eirpDbm: 60 },
  fullLoad: true,
  ...more,
});
const own = flat(...CARRIER);
const quiet = floor(-100);
const judged = (density, more, options) => judge(spectrumOf(density), station(more), options);

/** What gives this EIRP beside a carrier of -20 dB and 60 dBm. */
const at = (dbm) => dbm - 80;

describe('the decision rule', () => {
  it.each([
    [18.8, 'pass'],
    [19.2, 'inconclusive marginal'],
    [24.8, 'inconclusive marginal'],
    [25.3, 'violation conducted'],
  ])('makes %s dBm against 22 a %s', (dbm, verdict) => {
    const windows = judged(sum(own, quiet, flat(763.2, 767.8, at(dbm))), { conducted: true });
    expect(verdictAt(windows, 763)).toBe(verdict);
    expect(windowAt(windows, 763)).toMatchObject({
      eirpDbm: expect.closeTo(dbm, 1),
      marginDb: expect.closeTo(22 - dbm, 1),
    });
  });

  it('follows the uncertainty that is asked for, or a budget', () => {
    expect(
      verdictAt(judged(sum(own, quiet, flat(763.2, 767.8, at(23.5))), { conducted: true }, { uncertaintyDb: 1 }), 763),
    ).toBe('violation conducted');
    const budget = [
      { name: 'antenna', db: 2, distribution: 'normal' },
      { name: 'path', db: 3, distribution: 'rectangular' },
    ];
    expect(expandedUncertaintyDb(budget)).toBeCloseTo(4, 9);
  });

  it('never accuses noise, and says how high it is', () => {
    const windows = judged(sum(own, floor(at(30) - db(5))), { conducted: true });
    expect(findings(windows)).toEqual([]);
    expect(windowAt(windows, 763)).toMatchObject({ reason: 'noise-floor', floorDbm: expect.closeTo(30, 1) });
  });

  it('never passes a window that is partly covered, but may find it violated', () => {
    const cropped = (density) => judge(spectrumOf(density, 764, 800), station());
    expect(verdictAt(cropped(SITES.clean), 763)).toBe('inconclusive not-covered');
    expect(verdictAt(cropped(sum(SITES.clean, shoulders(...CARRIER, -21))), 763)).toBe('violation shoulder');
  });

  it('gives no verdict but overload where the samples clipped, nor anywhere if the reference did', () => {
    const spectrum = spectrumOf(SITES.faulty);
    const clipped = (low, high) =>
      judge(
        {
          ...spectrum,
          overloaded: Uint8Array.from(spectrum.power, (_, bin) => +(733 + bin / 50 >= low && 733 + bin / 50 < high)),
        },
        station(),
      );
    expect([verdictAt(clipped(764, 765), 763), verdictAt(clipped(764, 765), 778)]).toEqual([
      'inconclusive overload',
      'violation shoulder',
    ]);
    expect(verdictAt(clipped(772, 773), 778)).toBe('inconclusive overload');
  });

  it('passes 736-738 MHz only under its share of the limit', () => {
    const verdicts = [-11.2, -9, -1.2, -0.6].map((dbm) =>
      verdictAt(
        judge(
          spectrumOf(sum(own, floor(-140), flat(736.2, 737.8, at(dbm)))),
          station({ conducted: true }, '768-778', { m2m: true }),
        ),
        736,
      ),
    );
    expect(verdicts).toEqual(['pass', 'inconclusive marginal', 'inconclusive marginal', 'violation conducted']);
  });

  it('lets a peak detector show a pass and never a violation', () => {
    const peaks = (density) => verdictAt(judge({ ...spectrumOf(density), peakDetector: true }, station()), 763);
    expect([peaks(SITES.clean), peaks(SITES.faulty)]).toEqual(['pass', 'inconclusive marginal']);
  });

  it('explains every inconclusive verdict, and stays finite whatever the spectrum', () => {
    const level = fc.oneof(fc.double({ min: -200, max: 50, noNaN: true }).map(linear), fc.constantFrom(0, Number.NaN));
    fc.assert(
      fc.property(fc.array(level, { minLength: 1, maxLength: 120 }), fc.boolean(), (levels, relative) => {
        const method = relative ? { type: 'relative', eirpDbm: 60 } : { type: 'offset', offsetDb: 50 };
        for (const window of judge(
          { lowHz: 750e6, binHz: 50e6 / levels.length, power: Float64Array.from(levels) },
          station({ method }),
        )) {
          expect(Object.values(window).filter((value) => typeof value === 'number' && !Number.isFinite(value))).toEqual(
            [],
          );
          expect(window.advice !== undefined).toBe(window.verdict === 'inconclusive');
        }
      }),
      { numRuns: 200 },
    );
  });

  it('refuses figures that are none', () => {
    for (const more of [{ antennas: 0 }, { method: { type: 'relative', eirpDbm: Number.NaN } }])
      expect(() => judged(own, more)).toThrow(InputError);
  });
});

describe('attribution', () => {
  it('ties a shoulder to its carrier, at its true level', () => {
    const windows = judged(SITES.faulty);
    expect(findings(windows)).toEqual(['763 violation', '778 violation']);
    expect(windowAt(windows, 778)).toMatchObject({
      reason: 'shoulder',
      eirpDbm: expect.closeTo(80 + db(integral(shoulders(...CARRIER, -25.2), 778, 783)), 1),
    });
    expect(conclusion(windows)).toMatch(/^Violation in 763-768 and 778-783 MHz, at least 2\.\d dB over the limit in 7/);
  });

  it("never takes a neighbour's carrier, its shoulder or its narrow carrier for the station's", () => {
    const neighbours = fc.record({
      low: fc.constantFrom(758.5, 763.25, 778.25, 778.5),
      strongerDb: fc.integer({ min: -20, max: 20 }),
      shoulderDb: fc.integer({ min: -60, max: -25 }),
      ownShoulderDb: fc.integer({ min: -60, max: -33 }),
      narrow: fc.boolean(),
      echo: fc.double({ min: 0, max: 0.5, noNaN: true }),
      delayUs: fc.double({ min: 0.4, max: 3, noNaN: true }),
    });
    fc.assert(
      fc.property(neighbours, ({ low, strongerDb, shoulderDb, ownShoulderDb, narrow, echo, delayUs }) => {
        const carrier = [low, low + (low % 1 === 0.5 ? 9 : 4.5), -20 + strongerDb];
        const theirs = sum(
          flat(...carrier),
          shoulders(...carrier, shoulderDb),
          narrow ? flat(low < 768 ? 767.7 : 778.1, low < 768 ? 767.9 : 778.3, strongerDb - 30) : () => 0,
        );
        const ripple = (mhz) => 1 + (2 * echo * Math.cos(2 * Math.PI * mhz * delayUs)) / (1 + echo ** 2);
        const all = (mhz) =>
          (theirs(mhz) + own(mhz) + shoulders(...CARRIER, ownShoulderDb)(mhz)) * ripple(mhz) + quiet();
        expect(judged(all).filter(({ emission, reason }) => emission && reason !== 'unattributed')).toEqual([]);
      }),
      { numRuns: 200 },
    );
  });

  it("does not blame a narrow station for a strong neighbour's shoulder that passes under it", () => {
    const neighbour = [763.75, 777.25, 0];
    const windows = judge(
      spectrumOf(sum(flat(778.25, 782.75, -20), flat(...neighbour), shoulders(...neighbour, -27), quiet)),
      station({}, '778-783'),
    );
    expect(windowAt(windows, 783).eirpDbm).toBeGreaterThan(27);
    expect(findings(windows)).toEqual([]);
  });

  it('calls a stray emission suspect only where no one else is licensed', () => {
    expect(verdictAt(judged(SITES.stray), 753)).toBe('suspect unattributed');
    expect(verdictAt(judge(spectrumOf(SITES.stray), station({}, '768-778', { pmse: true })), 753)).toBe(
      'inconclusive other-signal',
    );
    expect(verdictAt(judged(sum(own, quiet, flat(764, 765, -45))), 763)).toBe('inconclusive other-signal');
  });

  it("finds no carrier in a silent block, even with a neighbour's shoulder in it", () => {
    const neighbour = [758.5, 767.5, -20];
    for (const density of [quiet, sum(quiet, flat(...neighbour), shoulders(...neighbour, -25))])
      expect(verdictAt(judged(density), 753)).toBe('inconclusive no-carrier');
  });

  it('makes one emission one finding, however many stations are watched', () => {
    const stations = ['758-768', '768-778', '778-788'].map((block) => station({}, block));
    const site = sum(quiet, flat(758.5, 767.5, -20), own, flat(778.5, 787.5, -20));
    const all = (density) =>
      settleSuspects(
        stations,
        stations.map((one) => judge(spectrumOf(density), one)),
      ).map(findings);
    expect(all(sum(site, flat(745, 746, -45)))).toEqual([['743 suspect'], [], []]);
    expect(all(sum(site, shoulders(758.5, 767.5, -20, -25)))).toEqual([['743 suspect', '753 violation'], [], []]);
  });

  it('widens the guard band by how much the path varies across the carrier', () => {
    const ripple = (mhz) => 1 + 0.8 * Math.cos(2 * Math.PI * (mhz - 778) * 0.25 + 1.2);
    const [plain, echoed] = [() => 1, ripple].map((gain) =>
      windowAt(
        judged((mhz) => (own(mhz) + shoulders(...CARRIER, -22)(mhz)) * gain(mhz) + quiet()),
        778,
      ),
    );
    expect(plain.uncertaintyDb).toBe(3);
    expect(echoed.uncertaintyDb).toBeGreaterThan(5);
  });
});

describe('load and identity without IQ', () => {
  it('gives a suspect at most where light load could explain the level', () => {
    // The carrier is 10 dB under full load, and its steady shoulder is a lawful 18.3 dBm.
    const site = sum(flat(768.5, 777.5, -30), shoulders(...CARRIER, -35.2), quiet);
    const window = windowAt(judged(site, { fullLoad: false }), 778);
    expect(window).toMatchObject({
      verdict: 'suspect',
      reason: 'shoulder',
      note: expect.stringContaining('Light load'),
    });
    expect(verdictAt(judged(SITES.clean, { fullLoad: false }), 778)).toBe('pass');
  });

  it('judges no other cell in the place of one that is named', () => {
    expect(windowAt(judged(SITES.clean, { pci: 5 }), 778)).toMatchObject({
      reason: 'no-carrier',
      advice: expect.stringContaining('IQ'),
    });
  });
});

describe('no false comfort', () => {
  it('passes per antenna only what one amplifier could send alone', () => {
    const verdicts = [12.8, 13.2].map((dbm) =>
      judged(sum(own, quiet, flat(763.2, 767.8, at(dbm))), { antennas: 4, conducted: true }),
    );
    expect(verdicts.map((windows) => verdictAt(windows, 763))).toEqual(['pass', 'inconclusive marginal']);
    expect(windowAt(verdicts[0], 763).mostDbm).toBeCloseTo(12.8 + db(4), 1);
    expect(windowAt(verdicts[1], 763).advice).toContain('one amplifier');
  });

  it('passes nothing of a station that is not heard, whatever the method', () => {
    expect(verdictAt(judged(quiet, { method: { type: 'offset', offsetDb: 80 } }), 763)).toBe('inconclusive no-carrier');
  });

  it("does not hear a station in the far end of another's shoulder", () => {
    expect(verdictAt(judge(spectrumOf(SITES.faulty), station({}, '783-788')), 788)).toBe('inconclusive no-carrier');
  });

  it('calls a station partly judged while a window beside it has no verdict', () => {
    expect(conclusion(judged(SITES.clean))).toMatch(/^No violation found/);
    expect(conclusion(judged(sum(SITES.clean, flat(758.5, 767.5, -20))))).toMatch(/^Partly judged: .* 763-768 MHz/);
  });
});

describe('from power to EIRP', () => {
  const calibrated = { ...spectrumOf(sum(own, quiet, flat(763.2, 767.8, -55))), dbmOffsetDb: () => -10 };
  const level = (method, chain, more) =>
    windowAt(judge(calibrated, station({ method, conducted: true, ...more }), { chain }), 763);

  it('adds an offset or a coupling loss, and the losses of the chain', () => {
    expect(level({ type: 'offset', offsetDb: 70 }).eirpDbm).toBeCloseTo(15, 1);
    expect(
      level(
        { type: 'couplingLoss', lossDb: 70 },
        {
          losses: [
            2,
            [
              { hz: 700e6, db: 0 },
              { hz: 831e6, db: 8 },
            ],
          ],
        },
      ).eirpDbm,
    ).toBeCloseTo(-65 + 70 + 2 + 4, 1);
  });

  it("agrees with Friis's formula for a distance, by antenna gain or factor", () => {
    const friis = -65 - 7 + 2 * db((4 * Math.PI * 100 * 765.5e6) / 299_792_458);
    expect(level({ type: 'distance', distanceM: 100 }, { antennaGain: 7 }).eirpDbm).toBeCloseTo(friis, 1);
    expect(level({ type: 'distance', distanceM: 100 }, { antennaFactor: 20.9 }).eirpDbm).toBeCloseTo(friis, 1);
  });

  it('takes a filter out before the relative method', () => {
    const filter = [
      { hz: 730e6, db: 0 },
      { hz: 767.9e6, db: 0 },
      { hz: 768e6, db: 10 },
      { hz: 830e6, db: 10 },
    ];
    expect(level({ type: 'relative', eirpDbm: 60 }, { losses: [filter] }).eirpDbm).toBeCloseTo(15, 1);
  });

  it('never extrapolates a table, and needs a calibration for an absolute method', () => {
    expect(
      level(
        { type: 'couplingLoss', lossDb: 70 },
        {
          losses: [
            [
              { hz: 765e6, db: 1 },
              { hz: 800e6, db: 1 },
            ],
          ],
        },
      ).reason,
    ).toBe('uncalibrated');
    expect(verdictAt(judged(SITES.faulty, { method: { type: 'couplingLoss', lossDb: 80 } }), 763)).toBe(
      'inconclusive uncalibrated',
    );
  });

  it('divides among the antennas only what is limited per antenna', () => {
    const spectrum = spectrumOf(sum(own, floor(-120)), 700, 800);
    const change = (method, low) =>
      windowAt(judge(spectrum, station({ method, antennas: 4 })), low).eirpDbm -
      windowAt(judge(spectrum, station({ method })), low).eirpDbm;
    const [offset, relative] = [
      { type: 'offset', offsetDb: 80 },
      { type: 'relative', eirpDbm: 60 },
    ];
    expect(
      [change(offset, 763), change(offset, 703), change(relative, 763), change(relative, 703)].map(Math.round),
    ).toEqual([-6, 0, 0, 6]);
  });

  it('tests an in-block limit only by an absolute method', () => {
    const limited = (method) =>
      verdictAt(judge(spectrumOf(SITES.clean), station({ method }, '768-778', { inBlockLimitDbm: 50 })), 768);
    expect([limited({ type: 'relative', eirpDbm: 60 }), limited({ type: 'offset', offsetDb: 80 })]).toEqual([
      'inconclusive uncalibrated',
      'violation in-block',
    ]);
    expect(windowAt(judged(SITES.clean), 768)).toMatchObject({ limitDbm: null, marginDb: null, verdict: null });
  });
});
