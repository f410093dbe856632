// Whose shoulder it is, on spectra whose truth follows from their definition.
import { expect, it } from 'vitest';
import { buildMask, judge, parseRange, resolvePlan } from '../../dist/index.js';
import {
  CARRIER,
  db,
  findings,
  flat,
  floor,
  integral,
  linear,
  random,
  shoulders,
  spectrumOf,
  sum,
  verdictAt,
  windowAt,
} from '../support/signals.mjs';

const station = (block, plan = {}) => ({
  mask: buildMask({ block: parseRange(block), plan: resolvePlan(plan) }),
  method: { type: 'relative', eirpDbm: 60 },
  fullLoad: true,
});
const quiet = floor(-100);
const sending = (carrier, shoulderDb) => sum(flat(...carrier), shoulders(...carrier, shoulderDb));

/** Each echo is an amplitude, a delay in microseconds and a phase. */
function over(density, ...echoes) {
  const mean = echoes.reduce((total, [amplitude]) => total + amplitude ** 2, 1);
  const part = (wave, mhz) =>
    echoes.reduce((total, [amplitude, us, phase]) => total + amplitude * wave(2 * Math.PI * mhz * us + phase), 0);
  return (mhz) => (density(mhz) * ((1 + part(Math.cos, mhz)) ** 2 + part(Math.sin, mhz) ** 2)) / mean;
}

/** Unlike the simulator's, these shoulders fall at any rate and unequally, over several echoes, at any resolution. */
function oddSite(seed) {
  const next = random(seed);
  const between = (low, high) => low + (high - low) * next();
  const pick = (items) => items[Math.floor(next() * items.length)];
  const echoes = () =>
    Array.from({ length: pick([0, 1, 2, 3]) }, () => [between(0, 0.33), between(0.2, 3), between(0, 7)]);
  const sharedEchoes = next() < 0.3 && echoes();
  const transmitter = ([low, high], powerDb, shoulderDb) => {
    const [width, fallDb, leanDb] = [0.9 * (high - low), between(9, 25), between(-2, 2)];
    const sent = (mhz) => {
      const offset = (mhz - (low + high) / 2) / width;
      const beyond = Math.abs(offset) - 0.5;
      return linear(powerDb + (beyond > 0 ? shoulderDb - fallDb * beyond + Math.sign(offset) * leanDb : 0)) / width;
    };
    return { sent, received: over(sent, ...(sharedEchoes || echoes())) };
  };
  const blocks = [];
  for (let low = 758; low < 788; low = blocks.at(-1)[1]) blocks.push([low, Math.min(788, low + pick([5, 10, 15]))]);
  const block = pick(blocks);
  const own = transmitter(block, -20, between(-45, -22));
  const others = [...blocks, [791, 801], [801, 811]]
    .filter((other) => other !== block && next() < 0.6)
    .map((other) => transmitter(other, between(-45, 0), between(-55, -24)).received);
  const [bin, all] = [pick([0.05, 0.05, 0.25, 0.5]), sum(own.received, ...others, floor(between(-100, -70)))];
  const binned = (mhz) => (all(mhz - bin / 3) + all(mhz) + all(mhz + bin / 3)) / 3;
  const spectrum = spectrumOf(binned, pick([738, block[0] - 8]), pick([816, block[1] + 8]), bin);
  return { sent: own.sent, windows: judge(spectrum, station(block.join('-'))) };
}

it('accuses only of what was sent, at sites that are not as the simulator makes them', () => {
  const margins = Array.from({ length: 200 }, (_, seed) => oddSite(seed)).flatMap(({ sent, windows }) =>
    windows
      .filter(({ verdict }) => verdict === 'violation')
      .map(({ lowHz, highHz, limitDbm }) => 80 + db(integral(sent, lowHz / 1e6, highHz / 1e6)) - limitDbm),
  );
  expect(margins.length).toBeGreaterThan(10);
  expect(Math.min(...margins)).toBeGreaterThan(0);
});

it('does not take a weak carrier that lies under the shoulder for more of it', () => {
  // Its own shoulder has 21 dBm in 763-768. The other carrier brings that to 27.
  const site = sum(sending(CARRIER, -32.5), flat(758.5, 767.5, -51.5), quiet);
  for (const density of [site, over(site, [0.3, 0.23, 1], [0.25, 0.31, 2])]) {
    const windows = judge(spectrumOf(density), station('768-778'));
    expect(windowAt(windows, 763).eirpDbm).toBeGreaterThan(26);
    expect(findings(windows)).toEqual([]);
  }
});

it('does not accuse a healthy station of a weak neighbour whose edge could be a fade, and whose level falls', () => {
  const found = Array.from({ length: 150 }, (_, seed) => {
    const next = random(seed);
    const between = (low, high) => low + (high - low) * next();
    const [own, away] = seed % 2 ? [763, 1] : [783, -1];
    // NR's wide carriers leave the least room between them.
    const carrier = [own - 4.68, own + 4.68, -20];
    const [neighbour, tiltDbPerMHz] = [flat(768.32, 777.68, between(-46, -38)), between(1, 2.5)];
    const weak = (mhz) => neighbour(mhz) * linear(-tiltDbPerMHz * (away * (mhz - 773) + 3));
    const faded = over(sending(carrier, -45), [between(0.4, 0.75), between(0.3, 2), between(0, 7)]);
    const site = sum(faded, weak, floor(between(-64, -56)));
    const windows = judge(spectrumOf(site, 748, 798, 0.05), station(`${own - 5}-${own + 5}`));
    expect(windowAt(windows, away > 0 ? 768 : 773).eirpDbm).toBeGreaterThan(28);
    return findings(windows);
  });
  expect(found.flat()).toEqual([]);
});

it('does not take a flat carrier for a shoulder where the bins are too wide to show its guard bands', () => {
  const site = sum(flat(758, 768, -22), flat(768, 778, -38), flat(778, 788, -20), floor(-66));
  expect(findings(judge(spectrumOf(site, 733, 821, 1), station('778-788')))).toEqual([]);
});

it('only suspects a shoulder in the downlinks where the bins are too wide to tell it from a weak carrier', () => {
  const at = (site, binMHz, low) => {
    const parts = [-3, -1, 1, 3].map((eighths) => (mhz) => site(mhz + (eighths * binMHz) / 8) / 4);
    return windowAt(judge(spectrumOf(sum(...parts), 733, 821, binMHz), station('758-768')), low);
  };
  const faulty = sum(quiet, sending([758.5, 767.5, -20], -20));
  expect(at(faulty, 0.1, 768).verdict).toBe('violation');
  expect(at(faulty, 1, 768)).toMatchObject({ verdict: 'suspect', note: expect.stringContaining('too coarse') });
  // No base station's carrier can lie in the duplex gap.
  expect(at(faulty, 1, 753).verdict).toBe('violation');
  const healthy = sum(floor(-68), sending([758.5, 767.5, -20], -40), flat(768.25, 772.75, -42));
  expect(at(healthy, 0.1, 768).verdict).toBe('inconclusive');
  expect(at(healthy, 1, 768).verdict).not.toBe('violation');
});

it('does not charge a real shoulder with a weak carrier that lies under its tail', () => {
  const carrier = [783.25, 787.75, -20];
  const tail = (mhz) => (mhz < 783.25 ? linear(-20 - 24 - 4 * (783.25 - mhz)) / 4.5 : 0);
  const weak = (mhz) => flat(773.5, 782.5, -48)(mhz) * linear(mhz - 778);
  const site = sum(flat(...carrier), tail, weak, floor(-61));
  const windows = judge(spectrumOf(site), station('783-788'));
  expect(80 + db(integral(tail, 773, 778))).toBeLessThan(18);
  expect(windowAt(windows, 773).eirpDbm).toBeGreaterThan(25);
  expect(windowAt(windows, 773).verdict).not.toBe('violation');
});

it("does not take the far end of a strong neighbour's slowly falling shoulder for the station's", () => {
  const strong = (mhz) => linear(-2 - 31 - 1.1 * Math.max(768.5 - mhz, mhz - 777.5)) / 9;
  const skirts = (mhz) => (mhz < 768.5 || mhz > 777.5 ? strong(mhz) : 0);
  const site = sum(flat(758.5, 767.5, -20), flat(768.5, 777.5, -2), flat(778.5, 787.5, -26), skirts, quiet);
  const windows = judge(spectrumOf(site), station('758-768'));
  expect(windowAt(windows, 743).eirpDbm).toBeGreaterThan(10);
  expect(windows.filter(({ reason }) => reason === 'shoulder')).toEqual([]);
});

it('never reaches under or beyond another carrier', () => {
  // The shoulder has 25 dBm in 748-753.
  const site = sum(quiet, sending([758.75, 772.25, -20], -19.5), flat(753.25, 757.75, -22));
  const windows = judge(spectrumOf(site), station('758-773', { sdl: parseRange('753-758') }));
  expect([748, 753].map((low) => windowAt(windows, low).reason)).not.toContain('shoulder');
  expect(findings(windows)).toContain('773 violation');
});

it('covers a gross fault', () => {
  expect(verdictAt(judge(spectrumOf(sum(quiet, sending(CARRIER, -13))), station('768-778')), 778)).toBe(
    'violation shoulder',
  );
});

it('allows for the troughs and crests of an echo in windows of 200 kHz', () => {
  const carrier = [778.5, 787.5, -20];
  const narrow = (shoulderDb) =>
    judge(
      spectrumOf(sum(over(sending(carrier, shoulderDb), [0.5, 1.1, 0]), quiet)),
      station('778-788', { m2m: true, narrowband: true }),
    )
      .filter(({ bandwidthHz, lowHz }) => bandwidthHz === 200e3 && lowHz > 780e6)
      .map((window) => {
        const sent = integral(shoulders(...carrier, shoulderDb), window.lowHz / 1e6, window.highHz / 1e6);
        return { ...window, sentDbm: 80 + db(sent) };
      });
  expect(narrow(-21).filter(({ verdict }) => verdict === 'violation').length).toBeGreaterThan(4);
  const justUnder = narrow(-31).filter(({ sentDbm, limitDbm }) => sentDbm < limitDbm);
  expect([justUnder.length > 5, justUnder.filter(({ verdict }) => verdict === 'violation')]).toEqual([true, []]);
  const justOver = narrow(-29).filter(({ sentDbm, limitDbm }) => sentDbm > limitDbm);
  expect(justOver.length).toBeGreaterThan(5);
  expect(justOver.filter(({ verdict }) => verdict === 'pass')).toEqual([]);
});
