// Each kind of evidence, on simulated sites whose truth is what the amplifiers sent.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { buildMask, parseRange } from '../../dist/index.js';
import { judgeRecording } from '../support/judging.mjs';
import { reference, SHARED, suiteWith } from '../support/needs.js';
import { db, encode, findings, flat, iqOf, sum, verdictAt, windowAt } from '../support/signals.mjs';
import { nrSector, recorded, sector } from '../support/sites.mjs';

const station = (more) => ({
  mask: buildMask({ block: parseRange('768-778') }),
  method: { type: 'relative', eirpDbm: 60 },
  ...more,
});
const neighbours = (more) =>
  [763e6, 783e6].map((centerHz, index) => sector({ centerHz, pci: 20 + index, seed: 20 + index, ...more }));
const regrowth = (dbc, onAll = true, smoothness = 1) => ({ kind: 'compression', smoothness, dbc, onAll });

async function judged(emitters, more, receiver) {
  const { air, ...recording } = await recorded(emitters, receiver);
  const windows = await judgeRecording(recording, station({ antennas: emitters[0].antennas, ...more }));
  return { windows, trueDbm: 60 + db(Math.max(...air.truths[0].sent(parseRange('778-783')))) };
}

describe('coherence', () => {
  it('ties regrowth under fully loaded neighbours, at its level', async () => {
    const { windows, trueDbm } = await judged([sector({ fault: regrowth(-27) }), ...neighbours()]);
    expect([verdictAt(windows, 763), verdictAt(windows, 778)]).toEqual(Array(2).fill('violation coherent'));
    expect(Math.abs(windowAt(windows, 778).eirpDbm - trueDbm)).toBeLessThan(1);
    expect(windowAt(windows, 778).leastDbm).toBeLessThan(trueDbm);
  });

  it('ties nothing to a station that is too weak to stir the converter, which rounds it as a limiter would', async () => {
    const quiet = { bits: 8, rateHz: 20e6, centerHz: 775.6e6, seconds: 0.04, dcDb: -200, noiseDbPerHz: -200 };
    const { air: _, bytes, ...recording } = await recorded([sector({ load: 0.3 })], quiet);
    const rounded = Int8Array.from(new Int8Array(bytes.buffer, 0, bytes.length), (value) => Math.round(value / 50));
    const windows = await judgeRecording({ ...recording, bytes: new Uint8Array(rounded.buffer) }, station());
    expect([windowAt(windows, 778).working.declined.coherence, findings(windows)]).toEqual(['no-frames', []]);
  });

  it('suspects four faulty amplifiers by the guard band, where it cannot prove them', async () => {
    const { windows, trueDbm } = await judged([sector({ antennas: 4, fault: regrowth(-27) }), ...neighbours()]);
    expect(verdictAt(windows, 778)).toBe('suspect coherent');
    expect(Math.abs(windowAt(windows, 778).eirpDbm - trueDbm)).toBeLessThan(2);
  });

  it.each([
    ['a faulty neighbour', [sector(), ...neighbours({ fault: regrowth(-21) })]],
    [
      'a faulty neighbour beside an idle cell',
      [
        sector({ load: 0, nbIot: true, antennas: 4 }),
        ...neighbours({ load: 0.8, powerDb: -44, fault: regrowth(-21, true, 3) }),
      ],
    ],
    ['idle cells in step, whose frames repeat', [sector({ load: 0 }), ...neighbours({ load: 0, powerDb: -36 })]],
  ])('ties nothing to a healthy station by %s', async (_, emitters) => {
    const { windows } = await judged(emitters, {}, { seconds: 0.04 });
    expect(windows.filter(({ verdict, reason }) => verdict === 'violation' || reason === 'coherent')).toEqual([]);
  });

  it("does not accuse where the levels make the receiver's own distortion likely", async () => {
    const { windows } = await judged(
      [sector()],
      { method: { type: 'relative', eirpDbm: 68 } },
      { distortsAtDb: -13.5 },
    );
    expect(windowAt(windows, 778).eirpDbm).toBeGreaterThan(25);
    expect([findings(windows), verdictAt(windows, 778)]).toEqual([[], 'inconclusive receiver-artifact']);
  });
});

describe('gating', () => {
  it("passes a window in a neighbour's silences, and bounds the level", async () => {
    const { windows, trueDbm } = await judged([sector({ aclrDb: 46 }), ...neighbours({ load: 0.3 })]);
    expect(windowAt(windows, 778)).toMatchObject({ verdict: 'pass', gated: true });
    expect(windowAt(windows, 778).mostDbm - trueDbm).toSatisfy((overDb) => overDb > 0 && overDb < 3);
  });

  it.each([
    ['a neighbour that is never silent', [sector(), ...neighbours()]],
    [
      'an idle station that sends only in step with its neighbours',
      [sector({ load: 0, boostDb: 3, fault: regrowth(-20) }), ...neighbours({ load: 0 })],
    ],
    [
      'a station that clips in its rare bursts',
      [sector({ load: 0.1, fault: regrowth(-20, true, 3) }), ...neighbours({ load: 0.1, delayS: 0.0004 })],
    ],
  ])('gives no pass with %s', async (_, emitters) => {
    expect(windowAt((await judged(emitters)).windows, 778).verdict).not.toBe('pass');
  });
});

describe('gating, far from the block', () => {
  const far = (own, other) => [
    sector({ band: parseRange('758-788'), ...own }),
    sector({ centerHz: 796e6, pci: 30, seed: 30, delayS: 0.0013, ...other }),
  ];
  const verdictOf = async (...args) => verdictAt((await judged(far(...args), {}, { centerHz: 785e6 })).windows, 791);

  it("passes although the station's rare bursts miss every silence", async () => {
    expect(await verdictOf({ load: 0.05 }, { load: 0.7 })).toBe('pass');
  });

  it('gives no pass to hard clipping that reaches so far in those bursts', async () => {
    const own = { load: 0.05, band: undefined, fault: regrowth(-15, true, 3) };
    const { air, ...recording } = await recorded(far(own, { load: 0.7 }), { centerHz: 785e6 });
    const eirpDbm = 17 - db(air.truths[0].sent(parseRange('791-796'))[0]);
    const windows = await judgeRecording(recording, station({ method: { type: 'relative', eirpDbm } }));
    expect(verdictAt(windows, 791)).toBe('inconclusive other-signal');
  });
});

describe('what cannot be tied', () => {
  const line = (more) => ({ kind: 'line', dbc: -28, offsetHz: 7.3e6, onAll: true, ...more });

  it.each([
    ['a spur under a fully loaded neighbour', line(), 1],
    ["an oscillation in a neighbour's silences", line({ wanderHz: 150e3 }), 0.4],
  ])('is a suspect: %s', async (_, fault, load) => {
    const { windows, trueDbm } = await judged([
      sector({ fault, band: parseRange('758-788') }),
      ...neighbours({ load }),
    ]);
    expect(verdictAt(windows, 778)).toBe('suspect unattributed');
    expect(Math.abs(windowAt(windows, 778).eirpDbm - trueDbm)).toBeLessThan(2);
  });

  it("is a pedestal beyond the neighbours, but under one it may be that neighbour's own", async () => {
    const faulty = sector({ fault: { kind: 'pedestal', dbc: -28, onAll: true } });
    const { windows } = await judged([faulty, ...neighbours()], {}, { centerHz: 768.6e6 });
    expect([verdictAt(windows, 778), verdictAt(windows, 753)]).toEqual([
      'inconclusive other-signal',
      'suspect unattributed',
    ]);
  });

  it('is an oscillation at the end of a free window, where a narrow carrier would have a wide one beside it', async () => {
    const { windows } = await judged([sector({ fault: line({ offsetHz: 9.7e6, wanderHz: 150e3 }) })]);
    expect(findings(windows)).toEqual(['778 suspect']);
  });

  it.each([-22, -28, -34])('is not a distant cell %d dB down in a block that looks free', async (downDb) => {
    const distant = (centerHz) =>
      nrSector({ centerHz, pci: centerHz / 1e6, powerDb: -48 + downDb, path: { profile: 'etu' } });
    const { windows } = await judged([sector({ load: 0.05 }), distant(763e6), distant(783e6)]);
    expect(findings(windows)).toEqual([]);
  });

  it("is not a neighbour's oscillator leak, its narrow carrier or its users", async () => {
    const leak = { kind: 'line', dbc: -25, offsetHz: 0, onAll: true };
    const { windows } = await judged([sector(), ...neighbours({ load: 0.05, nbIot: true, powerDb: -40, fault: leak })]);
    expect(findings(windows)).toEqual([]);
  });
});

describe('the cell', () => {
  it('keeps a steady, lawful emission of an idle cell lawful', async () => {
    for (const make of [sector, nrSector]) {
      const { windows, trueDbm } = await judged([
        make({ load: 0, fault: { kind: 'pedestal', dbc: -43, onAll: true } }),
      ]);
      expect([verdictAt(windows, 763).startsWith('violation'), findings(windows).includes('778 suspect')]).toEqual([
        false,
        false,
      ]);
      expect(Math.abs(windowAt(windows, 778).eirpDbm - trueDbm)).toBeLessThan(1);
    }
  });

  it('is the one that is named, and never another', async () => {
    const cells = [sector({ fault: regrowth(-35) }), sector({ pci: 23, powerDb: -40, seed: 3 })];
    const verdicts = [];
    for (const pci of [undefined, 5, 77]) verdicts.push(verdictAt((await judged(cells, { pci })).windows, 778));
    expect([verdicts[0], verdicts[1] === 'pass', verdicts[2]]).toEqual(['pass', false, 'inconclusive no-carrier']);
  });
});

it.each([
  [-65, []],
  [-55, ['783 suspect']],
])("at an idle site, tells a line of %d dBFS from a receiver's usual spurs", async (levelDb, expected) => {
  const site = [sector({ load: 0 }), sector({ centerHz: 763e6, pci: 20, seed: 20, load: 0, powerDb: -32 })];
  expect(findings((await judged(site, {}, { spur: { offset: 0.265, levelDb } })).windows)).toEqual(expected);
});

suiteWith(reference, 'a measured amplifier between two fully loaded neighbours', () => {
  const judgedWith = async (name) => {
    const bytes = readFileSync(`${SHARED}/captures/iq/amplifier-${name}.sigmf-data`);
    const own = new Float32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
    const powerDb = db((2 * own.reduce((total, value) => total + value ** 2, 0)) / own.length);
    const others = iqOf(sum(flat(758.5, 767.5, powerDb), flat(778.5, 787.5, powerDb)), {
      rateMHz: 45,
      samples: 1 << 21,
    });
    const iq = others.map((value, at) => (value + own[at % own.length]) / 4);
    const recording = { bytes: encode(iq, 'ci16_le'), format: 'ci16_le', sampleRateHz: 45e6, centerHz: 773e6 };
    // No receiver lies behind this sum.
    return judgeRecording(recording, station(), { linearityDb: 80 });
  };

  it('is a violation at its level, and its clean input is none', async () => {
    const [faulty, clean] = [await judgedWith('out'), await judgedWith('in')];
    for (const low of [763, 778]) {
      expect(verdictAt(faulty, low)).toBe('violation coherent');
      expect(Math.abs(windowAt(faulty, low).eirpDbm - 28.2)).toBeLessThan(1);
    }
    expect(findings(clean)).toEqual([]);
  });
});
