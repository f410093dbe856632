// More of soapy.test.ts: what takes seconds of a receiver's stream, or of its silence.

import { expect, it } from 'vitest';
import { children, isAlive, receiver, TRUE_DBM } from '../support/bemtest.ts';
import { command } from '../support/command.mjs';
import { program, root, soapy, suiteWith } from '../support/needs.js';
import { PAGE } from '../support/probe.ts';
import { daemon, until } from '../support/processes.mjs';
import { findings, STATION, verdictAt, windowAt } from '../support/signals.mjs';
import { soapyEnvironment } from '../support/soapy.mjs';

suiteWith(soapy, 'SoapySDR', () => {
  it('uses no old sample, image, alias or spur of an 8-bit receiver that rounds its gains', async () => {
    const rtl = await receiver(
      { format: 'CS8', gainStep: 2.5, mtu: 32768, settle: 0.025, signals: '775.5e6/4.5e6/-50' },
      { sampleRate: '3.2M', gain: 'auto' },
      { stations: [{ ...STATION, block: '773-778' }], scan: { range: '773-783', period: 1 } },
    );
    expect(verdictAt(await rtl.windows(), 778)).toBe('pass');
    expect(rtl.calls()).toContain('stream CS8');
  });

  it.each(['failAbove', 'ignoreAbove'])('leaves what it cannot tune to uncovered (%s)', async (setting) => {
    const windows = await (
      await receiver({ [setting]: 784e6 }, {}, { scan: { range: '763-801', period: 0.2 } })
    ).windows();
    expect([verdictAt(windows, 763), verdictAt(windows, 796)]).toEqual(['pass', 'inconclusive not-covered']);
  });

  it('counts overflows and goes on, and waits for a receiver that is slow to start', async () => {
    const sdr = await receiver({ overflowEvery: 3, late: 1.5 }, { stallAfter: 1 });
    expect(verdictAt(await sdr.windows(), 763)).toBe('pass');
    expect(sdr.status().receiver).toMatchObject({
      restarts: 0,
      overflows: expect.toSatisfy((count) => count > 0),
    });
  });

  it.each([
    [{ distorts: -28 }, 30, /fell faster/],
    [{ shoulder: -25, stuckGain: 30 }, 30, /No step of the gain could be measured/],
    [{}, 50, /clipped/],
  ])('accuses no one when the receiver is at fault: %j at gain %d', async (settings, gain, advice) => {
    const windows = await (await receiver(settings, { gain })).windows();
    expect([findings(windows), windowAt(windows, 778).advice]).toEqual([[], expect.stringMatching(advice)]);
  });

  it.each([
    ['stall', /stalled/],
    ['zero', /stalled/],
    ['frozen', /frozen/],
    ['unwritten', /frozen/],
    ['crash', /crashed \(SIGSEGV\)/],
    ['hang', /hung/],
    ['hang-tune', /hung/],
    ['unplugged', /stream failed/],
  ])('reports the gap and comes back after the fault "%s"', async (fault, message) => {
    // The least that still judges a station, since it is measured twice.
    const sdr = await receiver(
      { signals: '775.5e6/4.5e6/-50' },
      { sampleRate: '8M', stallAfter: 1, settle: '1ms' },
      {
        scan: { range: '773-783', period: '200ms' },
        stations: [{ ...STATION, block: '773-778' }],
        incidents: { openAfter: 1, closeAfter: 1 },
        ...PAGE,
      },
    );
    const health = async () => (await sdr.fetch('/healthz')).status;
    await sdr.start();
    await sdr.cycles(1);
    const before = children(process.pid).at(-1);
    expect(await health()).toBe(200);
    sdr.set({ fault });
    if (fault.startsWith('hang')) sdr.time.patienceMs = 500;
    expect([(await sdr.told('opened no-samples')).incident.detail, isAlive(before)]).toEqual([
      expect.stringMatching(message),
      false,
    ]);
    if (!/frozen|unwritten/.test(fault)) expect(await health()).toBe(503);
    sdr.set({});
    sdr.time.patienceMs = 60_000;
    await sdr.told('resolved no-samples');
    expect([await health(), sdr.lines.flatMap(({ windows }) => findings(windows))]).toEqual([200, []]);
  });

  it.each([
    ['hang', 'SIGTERM', 0],
    ['hang-open', 'SIGTERM', 0],
    ['hang-close', 'SIGTERM', 0],
    ['hang', 'SIGKILL', null],
  ])('leaves no process behind when the driver does "%s" and the daemon gets %s', async (fault, signal, status) => {
    const sdr = await receiver({ fault }, { stallAfter: 600 });
    const run = sdr.spawn();
    await (fault === 'hang-open'
      ? until(() => children(run.child.pid).length > 0)
      : until(() => sdr.calls().includes('activate')));
    const [child] = children(run.child.pid);
    expect(await run.stop(signal)).toBe(status);
    await until(() => !isAlive(child), 'the capture process to end', 20);
  });

  it('sees a burst of 1 ms in the peak trace when it stays on one tuning', async () => {
    const sdr = await receiver(
      { burstEvery: 0.3, bursts: 1000, burstHz: 760e6, burstDb: -50, signals: '', queue: 1000 },
      { center: '765M' },
      { scan: { range: '755-778', period: 1 }, ...PAGE },
    );
    await sdr.start();
    await sdr.cycles(2);
    const { plot } = await sdr.get('spectrum?station=mast-a&lowHz=760000000&highHz=764000000');
    expect(Math.max(...plot.peak) - Math.max(...plot.mean)).toBeGreaterThan(20);
  });

  it('closes the device in order when it is stopped in the middle of long dwells', async () => {
    const sdr = await receiver({ queue: 1000 }, { center: '773M' }, { scan: { period: 2 } });
    const run = sdr.spawn();
    await run.more(1);
    expect([await run.stop(), sdr.calls().slice(-2)]).toEqual([0, ['close', 'unmake']]);
  });

  it('is calibrated for its own settings only, until that expires', async () => {
    // The test module's full scale is at 0 dBm for a gain of 0, so the station of -50 dBm has a loss of 110 dB.
    const more = {
      stations: [{ id: 'a', block: '768-778', couplingLoss: 110 }],
      incidents: { openAfter: 1 },
    };
    const sdr = await receiver({ shoulder: -25, gainStep: 4 }, {}, more);
    expect(verdictAt(await sdr.windows(), 778)).toBe('inconclusive uncalibrated');
    expect(await sdr.command('calibrate', '--terminated')).toMatchObject({
      status: 2,
      err: expect.stringContaining('not terminated'),
    });
    sdr.set({ signals: '765.2e6/0/-85' });
    expect((await sdr.command('calibrate', '--terminated')).out).toMatch(
      /gain 30 dB: -14[23]\.\d dBFS\/Hz\nSpurs: 765\.(19|2\d) MHz\n/,
    );
    expect(await sdr.command('calibrate', '--level', '-60', '--frequency', '773M')).toMatchObject({
      status: 2,
      err: expect.stringContaining('no tone'),
    });
    sdr.set({ signals: '773e6/0/-60' });
    await sdr.command('calibrate', '--level', '-60', '--frequency', '773M');
    sdr.set({});
    expect(windowAt(await sdr.windows(), 778)).toMatchObject({
      verdict: 'violation',
      eirpDbm: expect.closeTo(TRUE_DBM, 0.3),
      floorDbm: expect.closeTo(-175 + 67 + 110, 0),
    });

    const other = await receiver({ shoulder: -25 }, { gain: 24 }, { ...more, dataDir: `${sdr.folder}/data` });
    expect(verdictAt(await other.windows(), 778)).toBe('inconclusive uncalibrated');
    sdr.clock.step('366d');
    expect(verdictAt(await sdr.windows(), 778)).toBe('inconclusive uncalibrated');
    expect(sdr.status().openIncidents).toContainEqual(
      expect.objectContaining({ fault: 'calibration', detail: expect.stringContaining('expired') }),
    );
  });

  it('is listed by devices, and examined by doctor', async () => {
    expect((await command(['devices', '--driver', 'bemtest'], { env: soapyEnvironment() })).out).toMatch(
      /^driver=bemtest,serial=0001 +bemwatch test receiver$/m,
    );
    // With a queue that holds all of the run, the host's speed cannot decide whether it overflows.
    expect(await (await receiver({ queue: 10_000 })).command('doctor')).toMatchObject({
      status: 0,
      out: expect.stringMatching(
        /ok +library.*ok +driver.*warning traits: this driver is unknown.*24 to 30 [56]\.\d dB measured.*ok +samples.*ok +clipping.*can judge 763-768 and 778-783 MHz/s,
      ),
    });
    expect((await (await receiver({ overflowEvery: 40 })).command('doctor')).out).toMatch(
      /warning samples: .* [1-9]\d* overflow.*\n +Lower source.sampleRate/,
    );
    expect(await (await receiver({ fault: 'busy' })).command('doctor')).toMatchObject({
      status: 4,
      out: expect.stringMatching(/failed +samples: .*error -6\n.*another program/),
    });
    expect((await (await receiver({}, { gain: 50 })).command('doctor')).out).toMatch(
      /failed +clipping.*\n +Lower source.gain/,
    );
  });
});

suiteWith(
  [
    soapy,
    root,
    program('SoapySDRServer', 'soapyremote-server soapysdr0.8-module-remote'),
    program('ip', 'iproute2'),
    program('dbus-daemon', 'dbus-daemon'),
  ],
  'behind SoapyRemote',
  () => {
    it('finds the same shoulder, in a network namespace with nothing but loopback', async () => {
      const device =
        'driver=remote,remote=tcp://127.0.0.1:55132,remote:driver=bemtest,remote:prot=tcp,remote:signals=773e6/9e6/-50,remote:shoulder=-25';
      const { config, folder } = await receiver(
        {},
        { device, sampleRate: '8M', stallAfter: 30 },
        { scan: { range: '768-783', period: 0.2 } },
      );
      // The server quits without a system bus on which to wait for Avahi, so it gets an empty one of its own.
      const bus = `unix:path=${folder}/bus`;
      const script = `ip link set lo up; dbus-daemon --session --fork --address=${bus}; SoapySDRServer --bind=127.0.0.1:55132 >&2 & sleep 1; "$@"`;
      const run = daemon(config, {
        prefix: ['unshare', '--net', '--pid', '--kill-child', 'sh', '-c', script, 'sh'],
        // With a dirty heap, a driver that reads what it has not set crashes every time.
        env: { ...soapyEnvironment(), DBUS_SYSTEM_BUS_ADDRESS: bus, MALLOC_PERTURB_: '165' },
      });
      expect(windowAt((await run.more(1)).windows, 778)).toMatchObject({
        verdict: 'violation',
        confirmed: true,
        eirpDbm: expect.closeTo(TRUE_DBM, 0),
      });
    });
  },
);
