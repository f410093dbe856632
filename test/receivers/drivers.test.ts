// Drivers' traits, and what the capture and the sweep make of them.
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { seededRandom, sum } from '../../dist/dsp/statistics.js';
import { buildMask, judge, parseRange } from '../../dist/index.js';
import { measureOccupancy } from '../../dist/measurement/occupancy.js';
import { cyclePoints } from '../../dist/outputs/points.js';
import { Capture } from '../../dist/receivers/capture/capture.js';
import { DRIVERS, driverNamed, driverOf } from '../../dist/receivers/drivers/registry.js';
import { nominalGain, withLaw } from '../../dist/receivers/gain-law.js';
import { CAPTURE_MARK, openFailure } from '../../dist/receivers/remedies.js';
import { demoReceiver } from '../../dist/simulator/demo.js';
import { SimulatedReceiver } from '../../dist/simulator/receiver.js';
import { GainTable } from '../../dist/sweep/gain-table.js';
import { watch } from '../support/judging.mjs';
import { bemwatch, configure, ROOT, scratch, write } from '../support/processes.mjs';
import { db, verdictAt } from '../support/signals.mjs';
import { airOf, sector } from '../support/sites.mjs';

const lawOf = (driver, stage) => driverNamed(driver).gainLaws[stage];
const mask = buildMask({ block: parseRange('768-778') });

describe('gain laws', () => {
  it.each([
    ['airspy', 'LNA', [0, 6, 12, 15], [0, 14.4, 28.2, 32.2]],
    ['hackrf', 'LNA', [6, 12, 18, 24, 40], [0, 8, 16, 24, 40]],
    ['rtlsdr', 'overall', [0, 6, 7.7, 24, 49.6], [0, 7.7, 7.7, 25.4, 49.6]],
    ['sdrplay', 'IFGR', [20, 59], [-20, -59]],
  ])('%s %s at %j gives %j dB', (driver, stage, settings, gainsDb) => {
    expect(settings.map((one) => nominalGain(one, lawOf(driver, stage)))).toEqual(
      gainsDb.map((gainDb) => ({ gainDb, isKnown: true })),
    );
  });

  it("vouch neither for another tuner, nor for an Airspy's VGA", () => {
    expect(withLaw({ minDb: -1, maxDb: 42, stepDb: 0 }, lawOf('rtlsdr', 'overall')).law).toBeUndefined();
    expect([nominalGain(5, lawOf('airspy', 'VGA')), nominalGain(32, lawOf('airspy', 'overall'))]).toMatchObject(
      Array(2).fill({ isKnown: false }),
    );
  });

  it('order the settings of a reduction by their gain', () => {
    const { settings } = new GainTable('auto', { minDb: 20, maxDb: 59, stepDb: 0, law: lawOf('sdrplay', 'IFGR') });
    expect(settings).toEqual([56, 50, 44, 38, 32, 26, 20]);
  });

  it('keep the reference gain of earlier releases, and any that a stored calibration names', () => {
    const range = { minDb: 0, maxDb: 40, stepDb: 0, law: lawOf('hackrf', 'LNA') };
    const referenceOf = ({ settings, gainsDb, reference }) => [settings[reference], gainsDb[reference], gainsDb];
    expect(referenceOf(new GainTable('auto', range))).toEqual([18, 16, [0, 8, 16, 24, 32, 40]]);
    expect(referenceOf(new GainTable('auto', range, 30))).toEqual([30, 24, [0, 8, 16, 24, 32, 40]]);
  });

  it('are found by the key of the real driver behind SoapyRemote', () => {
    expect(driverOf('driver=remote,remote=tcp://127.0.0.1', 'HackRF').name).toBe('hackrf');
    expect(driverOf('driver = uhd, type=b200').title).toBe('USRP');
    expect(DRIVERS).not.toContain(driverOf('driver=other', 'Other'));
  });
});

describe('a gain step that is neither measured nor known', () => {
  const grid = { lowHz: 758e6, binHz: 1e5 };
  const power = Float64Array.from({ length: 300 }, (_, bin) => (bin >= 105 && bin < 195 ? 1 : 1e-7));
  const at778 = (method, steps) =>
    verdictAt(judge({ ...grid, power, unknownGainSteps: power.map((_, bin) => steps(bin)) }, { mask, method }), 778);
  const [relative, offset] = [
    { type: 'relative', eirpDbm: 60 },
    { type: 'offset', offsetDb: 40 },
  ];

  it('supports no pass across it, and no absolute level beyond it', () => {
    expect([at778(relative, () => 0), at778(relative, () => 1), at778(offset, () => 0)]).toEqual(Array(3).fill('pass'));
    expect([at778(relative, (bin) => +(bin > 220)), at778(offset, () => 1)]).toEqual(
      Array(2).fill('inconclusive uncalibrated'),
    );
  });

  it('is not crossed by the sweep, on a driver whose settings are indices', async () => {
    const air = airOf([sector({ technology: 'plain', floorAclrDb: 45 })], 0.01);
    const receiver = new SimulatedReceiver(() => air, { ...demoReceiver(2.4e6, 3), distortsAtDb: 40, gainErrorDb: 0 });
    const setGain = receiver.setGain.bind(receiver);
    receiver.setGain = (index) => setGain(20 + 2.4 * index);
    receiver.info.gain = { minDb: 0, maxDb: 15, stepDb: 1 };
    const station = { mask, method: relative };
    const { cycle, sweeper } = await watch(receiver, [station], { range: parseRange('768-783') });
    const { windows } = (await cycle()).judgements[0];
    expect([sweeper.gainDbAt(781e6), verdictAt(windows, 778)]).toEqual([sweeper.gainDbAt(773e6), 'pass']);
  });
});

describe('old samples', () => {
  afterEach(() => vi.restoreAllMocks());

  /** Noise whose amplitude is the tuning in MHz, in blocks of 1 ms on a clock of its own. */
  function driver({ repeatEvery = Number.POSITIVE_INFINITY, lateMs = 0 }) {
    const random = seededRandom(1);
    const state = { nowMs: 0, sentMs: 0, heldUntilMs: 0, tunings: [{ atMs: 0, size: 1 }], blocks: [] };
    vi.spyOn(performance, 'now').mockImplementation(() => state.nowMs);
    const transport = { transferSamples: 2400, queueSamples: 1e6, inFlightSamples: 240_000, settleS: 0, tuneS: 0 };
    return new Capture({
      info: { sampleRateHz: 2.4e6, format: 'ci8', fullScale: 128, blockSamples: 2400, transport },
      tune(hz) {
        // The driver's thread gets no turn from before the retune until after it.
        state.nowMs += lateMs;
        state.heldUntilMs = state.nowMs + 1;
        return state.tunings.push({ atMs: state.nowMs, size: hz / 1e6 }) > 0;
      },
      setGain() {},
      async read(into, timeoutMs) {
        const dueMs = Math.max(state.sentMs + 1, state.heldUntilMs);
        if (dueMs > state.nowMs + timeoutMs) return 0;
        state.nowMs = Math.max(state.nowMs, dueMs);
        const { size } = state.tunings.findLast(({ atMs }) => atMs <= state.sentMs);
        state.sentMs++;
        state.blocks.push(Int8Array.from({ length: 4800 }, () => (random() < 0.5 ? size : -size)));
        into.set(state.blocks.at(state.sentMs % repeatEvery === 0 ? -15 : -1) ?? state.blocks.at(-1));
        return 4800;
      },
    });
  }

  it.each([
    ['a buffer from 15 ago', { repeatEvery: 4 }],
    ['what a driver that was held up delivers late', { lateMs: 40 }],
  ])('spoil no level: %s', async (_, fault) => {
    const capture = driver(fault);
    await capture.dwell({ centerHz: 100e6, gainDb: 0, durationS: 0.03 });
    const { dwell, overflows } = await capture.dwell({ centerHz: 2e6, gainDb: 0, durationS: 0.03 });
    expect([db(sum(dwell.power)), overflows]).toEqual([expect.closeTo(db(2 * (2 / 128) ** 2), 0), 0]);
  });
});

describe('a failure to open', () => {
  function remedy({ files = {}, links = {} }) {
    const root = scratch();
    const device = { idVendor: '0bda', idProduct: '2838', busnum: '1', devnum: '4' };
    const all = {
      ...Object.fromEntries(Object.entries(device).map(([key, value]) => [`sys/bus/usb/devices/1-1/${key}`, value])),
      ...files,
    };
    for (const path of Object.keys({ ...all, ...links })) mkdirSync(dirname(join(root, path)), { recursive: true });
    for (const [path, text] of Object.entries(all)) write(root, path, text);
    for (const [path, target] of Object.entries(links)) symlinkSync(target, join(root, path));
    return openFailure('driver=rtlsdr,serial=1', new Error('usb_claim_interface error -6'), root).remedy;
  }
  const node = { 'dev/bus/usb/001/004': '' };
  const claimed = (by) => ({ 'sys/bus/usb/devices/1-1:1.0/driver': `../../drivers/${by}` });
  const capturing = (device) => ({
    ...node,
    'proc/7/cmdline': 'node\0main.js\0run',
    'proc/8/cmdline': `${CAPTURE_MARK}${device}\0\0`,
    'proc/8/status': 'PPid:\t7',
  });

  it.each([
    [/^This user may not open/, {}],
    [
      /^The kernel's television driver.*blacklist dvb_usb_rtl28xxu/,
      { files: node, links: claimed('dvb_usb_rtl28xxu') },
    ],
    [
      /^Another program holds the receiver: rtl_433, process 9\. Stop it\.$/,
      {
        files: { ...capturing('driver=rtlsdr,serial=2'), 'proc/9/cmdline': '/usr/bin/rtl_433\0-v' },
        links: { ...claimed('usbfs'), 'proc/9/fd/5': '/dev/bus/usb/001/004' },
      },
    ],
    [
      /^The bemwatch daemon holds the receiver, as process 7/,
      { files: capturing('driver=rtlsdr'), links: claimed('usbfs') },
    ],
  ])('gets the remedy %s', (expected, system) => expect(remedy(system)).toMatch(expected));
});

it('has a USB rule for each receiver that it knows', () => {
  const rules = readFileSync(`${ROOT}/systemd/70-bemwatch.rules`, 'utf8').matchAll(
    /Vendor}=="(\w+)".*Product}=="(.*?)"/g,
  );
  const ids = [...rules].flatMap(([, vendor, products]) =>
    products.split('|').map((product) => `${vendor}:${product}`),
  );
  expect(ids.sort()).toEqual(DRIVERS.flatMap(({ usbIds }) => usbIds).sort());
});

it('gives an occupancy no power where the calibration ends, and keeps dBm in a series of its own', () => {
  const observation = { lowHz: 758e6, binHz: 1e5, power: new Float64Array(200).fill(1e-6) };
  const blocks = ['758-768', '768-778'].map(parseRange);
  const lines = (more) =>
    cyclePoints({
      probe: 'p',
      timeMs: 0,
      stations: [],
      occupancy: measureOccupancy({ ...observation, ...more }, blocks),
    });
  expect([lines({})[0], ...lines({ dbmOffsetDb: (hz) => (hz < 768e6 ? -30 : Number.NaN) })]).toEqual([
    'band_occupancy,probe=p,window=758-768 occupancy=0,power=-40 0',
    'band_occupancy,probe=p,unit=dBm,window=758-768 occupancy=0,power=-70 0',
    'band_occupancy,probe=p,unit=dBm,window=768-778 occupancy=0 0',
  ]);
});

it.each([
  [
    { center: '775.5M' },
    { eirp: 60 },
    /warning: center: .* 768-783 MHz, which leaves out these windows of a: .*-768.* 783-/,
  ],
  [{ center: '780M' }, { eirp: 60 }, /leaves out every window of a, since its block/],
  [{}, { offset: 70 }, /warning: offset: .*Set source.referenceGain/],
  [{ referenceGain: 24 }, { offset: 70 }, /^ {2}offset: it holds for levels at gain 24$/m],
  [{ gain: { LNA: 16, VGA: 20 } }, { offset: 70 }, /offset: it holds for levels at gain LNA=16 VGA=20/],
])('validate says what %j means for a station with %j', async (source, method, expected) => {
  const config = configure(scratch(), {
    source: { type: 'soapy', device: 'driver=hackrf', ...source },
    stations: [{ id: 'a', block: '768-778', ...method }],
  });
  expect((await bemwatch(['validate', config])).out).toMatch(expected);
});
