// Debian's real drivers and tools, with only their USB libraries replaced.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { standIns, suiteWith } from '../support/needs.js';
import { bemwatch, daemon, finish, MAIN, ROOT, start, until, write } from '../support/processes.mjs';
import { db, findings, verdictAt, windowAt } from '../support/signals.mjs';
import { airOf, nrSector, sector } from '../support/sites.mjs';
import { band, standIn } from '../support/stand-ins.mjs';

const CLEAN = band(768.5, 777.5, -40);
const NARROW = { scan: { range: '763-783', period: 1 } };
const RECORD = ['record', 'x', '--duration', '100ms'];

/** Three operators on one mast. The middle one is busy and overdriven, and the others are at light load. */
function crowded(own) {
  const common = { antennas: 2, powerDb: -45, crestDb: 8, floorAclrDb: 58 };
  const fault = { kind: 'compression', smoothness: 1, dbc: -20, onAll: true };
  const others = [763e6, 783e6].map((centerHz, index) =>
    sector({ ...common, centerHz, load: 0.15, pci: 20 + index, seed: 20 + index, delayS: 0.0013 }),
  );
  return airOf([own({ ...common, pci: 212, load: 0.9, fault }), ...others], 0.02);
}

suiteWith(standIns, 'real drivers', () => {
  it.each([
    ['hackrf', 'lte', 'violation coherent'],
    ['airspy', 'nr', 'suspect unattributed'],
    ['rtlsdr', 'lte', 'suspect unattributed'],
    ['rtl_tcp', 'lte', 'suspect unattributed'],
  ])('%s names the %s cell of a faulty middle operator, and gives "%s"', async (name, technology, verdict) => {
    const air = crowded(technology === 'nr' ? nrSector : sector);
    const stations = [{ id: 'a', block: '768-778', eirp: 60, antennas: 2 }];
    const probe = await standIn(name, air, { scan: { range: '767-783', period: 1 }, stations });
    const [{ signal, windows, err }] = await probe.cycles(1);
    expect([signal.cell, verdictAt(windows, 778)]).toEqual([
      expect.objectContaining({ technology, pci: 212 }),
      verdict,
    ]);
    const sentDbm = 60 + db(air.truths[0].sent({ lowHz: 778e6, highHz: 783e6 })[0]);
    expect(Math.abs(windowAt(windows, 778).eirpDbm - sentDbm)).toBeLessThan(3);
    expect(err).not.toMatch(/Warning/);
  });

  it("a HackRF's aliases, and a scene that repeats every 6.6 ms, accuse no lawful site", async () => {
    const scene = CLEAN + band(758.5, 767.5, -40) + band(778.5, 787.5, -40);
    const cycles = await (await standIn('hackrf', scene, { scan: { range: '753-811', period: 1 } })).cycles(2);
    expect(cycles.flatMap(({ windows }) => findings(windows))).toEqual([]);
    expect(cycles[1].err).not.toMatch(/frozen/);
  });

  it.each(['airspy', 'hackrf'])('%s reads a calibrated level at another gain than the tone had', async (name) => {
    const stations = [{ id: 'a', block: '768-778', couplingLoss: 100 }];
    const probe = await standIn(name, 'band 773e6 773e6 -60 -60', { scan: { range: '768-778', period: 1 }, stations });
    expect((await probe.command('calibrate', '--level', '-60', '--frequency', '773M')).status).toBe(0);
    probe.play(CLEAN);
    // Half of a carrier of -40 dBm, behind 100 dB.
    expect(windowAt((await probe.cycles(1))[0].windows, 768).eirpDbm).toBeCloseTo(57, 0);
  });

  it("switches a HackRF's amplifier on, and narrows its filter", async () => {
    const probe = await standIn('hackrf', band(768.5, 777.5, -60), { source: { gain: { LNA: 16, AMP: 14 } } });
    await probe.command(...RECORD);
    expect(probe.calls()).toMatch(/ amp 1/);
    expect(
      probe
        .calls()
        .match(/bandwidth \d+/g)
        .at(-1),
    ).toBe('bandwidth 15000000');
  });

  it("knows what a HackRF's module makes of an overall gain", async () => {
    const probe = await standIn('hackrf', CLEAN, { source: { gain: 29 }, ...NARROW });
    expect((await probe.command('doctor')).out).toMatch(
      /gain steps: 18 to 29 (9\.9|10\.[01]) dB measured \(10\.0 expected\)/,
    );
    expect(probe.calls()).toMatch(/ lna 16\.0+\n\S+ vga 8\.0/);
  });

  it('sees an Airspy clip at half of the full scale that it reports, and refuses a rate that it echoes', async () => {
    const [{ windows }] = await (await standIn('airspy', band(768.5, 777.5, -16), NARROW)).cycles(1);
    expect(verdictAt(windows, 778)).toBe('inconclusive overload');
    const other = await standIn('airspy', CLEAN, { source: { sampleRate: '8M' } });
    expect(await other.command(...RECORD)).toMatchObject({ status: 2, err: expect.stringMatching(/10, 2.5 MS/) });
  });

  it('gives each failure to open a dongle its own remedy', async () => {
    const probe = await standIn('rtlsdr', CLEAN, NARROW);
    const said = async () => (await probe.command(...RECORD)).err;
    const run = daemon(probe.config, { env: probe.env });
    await until(async () => /sweeping, \d+ of \d+/.test((await run.get('status')).receiver.activity));
    expect(await said()).toMatch(new RegExp(`The bemwatch daemon holds the receiver, as process ${run.child.pid}`));
    await run.stop();
    const holder = start('flock', ['--no-fork', `${probe.folder}/claim`, 'sh', '-c', 'echo held; exec sleep 100']);
    await until(() => holder.out);
    expect(await said()).toMatch(/Another program holds the receiver/);
    await holder.stop();
    write(probe.folder, 'denied', '');
    expect(await said()).toMatch(/This user may not open/);
    write(probe.folder, 'unplugged', '');
    expect(await said()).toMatch(/is plugged in/);
  });

  it('reads the pipe from rtl_sdr as the manual has it', async () => {
    const { env } = await standIn('rtlsdr', CLEAN);
    const [, line] = /`(rtl_sdr .*?)`/.exec(readFileSync(`${ROOT}/docs/files.md`, 'utf8'));
    const script = line.replace('| bemwatch', '| "$0" "$1"');
    const { status, out } = await finish('sh', ['-c', script, process.execPath, MAIN], { env });
    expect([status, out.split('\n').length > 1000]).toEqual([0, true]);
  });

  it("suspects nothing in the leakage of rtl_power's Hamming window", async () => {
    const { env, folder } = await standIn('rtlsdr', CLEAN);
    const scan = `${folder}/scan.csv`;
    await finish('rtl_power', [...'-f 758M:788M:10k -g 15 -w hamming -i 2 -1'.split(' '), scan], { env });
    const { out } = await bemwatch(['check', scan, '--block', '768-778', '--eirp', '60', '--json']);
    expect(findings(JSON.parse(out).windows)).toEqual([]);
  });
});
