// The daemon on the test module in native/soapy-test, through the real libSoapySDR.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, renameSync } from 'node:fs';
import { getPriority } from 'node:os';
import { expect, it } from 'vitest';
import { influxd, program, root, soapy, suiteWith } from '../support/needs.js';
import { bemwatch, configure, daemon, scratch, until, write } from '../support/processes.mjs';
import { httpSink, influxdb } from '../support/servers.mjs';
import { CARRIER, db, findings, integral, STATION, shoulders, verdictAt, windowAt } from '../support/signals.mjs';
import { soapyEnvironment } from '../support/soapy.mjs';

const TRUE_DBM = 80 + db(integral(shoulders(...CARRIER, -25), 778, 783));

function receiver(settings = {}, source = {}, more = {}) {
  const folder = scratch();
  const set = (changes) =>
    renameSync(
      write(
        folder,
        'next',
        Object.entries({ signals: '773e6/9e6/-50', ...settings, ...changes })
          .map((entry) => `${entry.join('=')}\n`)
          .join(''),
      ),
      `${folder}/control`,
    );
  set({});
  const device = `driver=bemtest,control=${folder}/control,log=${folder}/calls`;
  const config = configure(folder, {
    source: { type: 'soapy', device, sampleRate: '20M', gain: 30, ...source },
    scan: { range: '763-783', period: '200ms' },
    stations: [STATION],
    ...more,
  });
  const env = soapyEnvironment();
  const command = (...args) => bemwatch([...args, '--config', config], { env });
  async function windows() {
    const { out, err } = await command('run', '--cycles', '1', '--json');
    return out ? JSON.parse(out).windows : Promise.reject(new Error(err));
  }
  return {
    folder,
    config,
    set,
    command,
    windows,
    run: (...args) => daemon(config, { env, args }),
    calls: () => readFileSync(`${folder}/calls`, 'utf8').trimEnd().split('\n'),
  };
}

const children = (pid) => readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
const isAlive = (pid) => existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));

suiteWith([soapy, influxd], 'SoapySDR into InfluxDB', () => {
  it('finds a shoulder at its true level, and confirms it', async () => {
    const server = await influxdb();
    const windows = await receiver(
      { shoulder: -25 },
      {},
      { influx: { url: server.url, database: 'bemwatch' } },
    ).windows();
    expect(windowAt(windows, 778)).toMatchObject({
      confirmed: true,
      revisitS: expect.any(Number),
      observedShare: expect.any(Number),
    });
    expect(await server.query('SELECT * FROM bem_violation')).toMatchObject(
      ['763-768', '778-783'].map((window) => ({ window, eirp_dbm: expect.closeTo(TRUE_DBM, 0.3) })),
    );
  });
});

suiteWith([soapy, root], 'the capture process', () => {
  it('runs before the rest of the daemon', async () => {
    const run = receiver().run();
    await run.more(1);
    expect(getPriority(Number(children(run.child.pid)[0]))).toBe(Math.min(getPriority(), -10));
  });
});

suiteWith(soapy, 'SoapySDR', () => {
  it('uses no old sample, image, alias or spur of an 8-bit receiver that rounds its gains', async () => {
    const rtl = receiver(
      { format: 'CS8', gainStep: 2.5, mtu: 32768, settle: 0.025, signals: '775.5e6/4.5e6/-50' },
      { sampleRate: '3.2M', gain: 'auto' },
      { stations: [{ ...STATION, block: '773-778' }], scan: { range: '773-783', period: 1 } },
    );
    expect(verdictAt(await rtl.windows(), 778)).toBe('pass');
    expect(rtl.calls()).toContain('stream CS8');
  });

  it('applies its settings in a safe order, starts the stream once, and closes in order', async () => {
    const source = { gain: { LNA: 20, VGA: 10 }, antenna: 'RX2', bandwidth: '15M', biasTee: true, ppm: 450 };
    const hackrf = receiver({ ppm: 450, format: 'CF32', signals: '773e6/9.6e6/-50' }, source);
    expect([763, 778].map(verdictAt.bind(null, await hackrf.windows()))).toEqual(['pass', 'pass']);
    const calls = hackrf
      .calls()
      .filter((call) => !/frequency|LNA/.test(call))
      .map((call) => call.replace(/ after.*/, ''));
    expect(calls).toEqual([
      'open',
      'rate 20000000',
      'bandwidth 15000000',
      'antenna RX2',
      'biastee true',
      'gain VGA 10',
      'stream CF32',
      'activate',
      'deactivate',
      'close',
      'unmake',
    ]);
  });

  it.each([
    [{ rate: 10e6 }, {}, /does not take a sample rate of 20 MS\/s: it runs at 10/],
    [{}, { gain: { IF: 3 } }, /no gain stage "IF". It has: LNA, VGA/],
    [{}, { gain: 99 }, /from 0 to 60 dB/],
    [{}, { antenna: 'TX' }, /no antenna "TX"/],
    [{}, { bandwidth: '5M' }, /filter is 5 MHz wide/],
    [{}, { device: 'driver=absent' }, /apt-get install .*module-absent/],
  ])('refuses %j %j with the remedy', async (settings, source, message) => {
    expect(await receiver(settings, source).command('run')).toMatchObject({
      status: 2,
      err: expect.stringMatching(message),
    });
  });

  it('refuses SoapySDR 0.7', async () => {
    const { folder, config } = receiver();
    execFileSync('gcc', [
      '-shared',
      '-o',
      `${folder}/old.so`,
      write(folder, 'old.c', 'const char *SoapySDR_getABIVersion(void) { return "0.7"; }'),
    ]);
    expect(
      (await bemwatch(['run', '--config', config], { env: { BEMWATCH_SOAPY_LIBRARY: `${folder}/old.so` } })).err,
    ).toMatch(/ABI 0.7, and bemwatch needs 0.8/);
  });

  it.each(['failAbove', 'ignoreAbove'])('leaves what it cannot tune to uncovered (%s)', async (setting) => {
    const windows = await receiver({ [setting]: 784e6 }, {}, { scan: { range: '763-801', period: 0.2 } }).windows();
    expect([verdictAt(windows, 763), verdictAt(windows, 796)]).toEqual(['pass', 'inconclusive not-covered']);
  });

  it('counts overflows and goes on, and waits for a receiver that is slow to start', async () => {
    const run = receiver({ overflowEvery: 3, late: 1.5 }, { stallAfter: 1 }).run();
    expect(verdictAt((await run.more(1)).windows, 763)).toBe('pass');
    expect((await run.get('status')).receiver).toMatchObject({
      restarts: 0,
      overflows: expect.toSatisfy((count) => count > 0),
    });
  });

  it.each([
    [{ distorts: -28 }, 30, /fell faster/],
    [{ shoulder: -25, stuckGain: 30 }, 30, /No step of the gain could be measured/],
    [{}, 50, /clipped/],
  ])('accuses no one when the receiver is at fault: %j at gain %d', async (settings, gain, advice) => {
    const windows = await receiver(settings, { gain }).windows();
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
    const sink = await httpSink();
    const sdr = receiver(
      {},
      { stallAfter: 1 },
      { alerts: [{ type: 'webhook', url: sink.url }], incidents: { openAfter: 1, closeAfter: 1 } },
    );
    const run = sdr.run();
    const health = async () => (await fetch(`${await run.url()}/healthz`)).status;
    await run.more(1);
    const [before] = children(run.child.pid);
    expect(await health()).toBe(200);
    sdr.set({ fault });
    await until(() => sink.requests.length > 0);
    expect([sink.alerts()[0].incident, isAlive(before)]).toEqual([
      expect.objectContaining({ fault: 'no-samples', detail: expect.stringMatching(message) }),
      false,
    ]);
    if (!/frozen|unwritten/.test(fault)) expect(await health()).toBe(503);
    sdr.set({});
    await until(() => sink.alerts().at(-1).event === 'resolved');
    expect([await health(), run.lines().flatMap(({ windows }) => findings(windows)), await run.stop()]).toEqual([
      200,
      [],
      0,
    ]);
  });

  it.each([
    ['hang', 'SIGTERM', 0],
    ['hang-open', 'SIGTERM', 0],
    ['hang-close', 'SIGTERM', 0],
    ['hang', 'SIGKILL', null],
  ])('leaves no process behind when the driver does "%s" and the daemon gets %s', async (fault, signal, status) => {
    const sdr = receiver({ fault }, { stallAfter: 600 });
    const run = sdr.run();
    await (fault === 'hang-open'
      ? until(() => children(run.child.pid).length > 0)
      : until(() => sdr.calls().includes('activate')));
    const [child] = children(run.child.pid);
    expect(await run.stop(signal)).toBe(status);
    await until(() => !isAlive(child), 'the capture process to end', 20);
  });

  it('sees a burst of 1 ms in the peak trace when it stays on one tuning', async () => {
    const run = receiver(
      { burstEvery: 0.3, bursts: 1000, burstHz: 760e6, burstDb: -50, signals: '', queue: 1000 },
      { center: '765M' },
      { scan: { range: '755-778', period: 1 } },
    ).run();
    await run.more(2);
    const { plot } = await run.get('spectrum?station=mast-a&lowHz=760000000&highHz=764000000');
    expect(Math.max(...plot.peak) - Math.max(...plot.mean)).toBeGreaterThan(20);
  });

  it('closes the device in order when it is stopped in the middle of long dwells', async () => {
    const sdr = receiver({ queue: 1000 }, { center: '773M' }, { scan: { period: 2 } });
    const run = sdr.run();
    await run.more(1);
    expect([await run.stop(), sdr.calls().slice(-2)]).toEqual([0, ['close', 'unmake']]);
  });

  it('is calibrated for its own settings only, until that expires', async () => {
    // The test module's full scale is at 0 dBm for a gain of 0, so the station of -50 dBm has a loss of 110 dB.
    const sink = await httpSink();
    const more = {
      stations: [{ id: 'a', block: '768-778', couplingLoss: 110 }],
      alerts: [{ type: 'webhook', url: sink.url }],
      incidents: { openAfter: 1 },
    };
    const sdr = receiver({ shoulder: -25, gainStep: 4 }, {}, more);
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

    const other = receiver({ shoulder: -25 }, { gain: 24 }, { ...more, dataDir: `${sdr.folder}/data` });
    expect(verdictAt(await other.windows(), 778)).toBe('inconclusive uncalibrated');
    const path = `${sdr.folder}/data/calibration.json`;
    write(
      sdr.folder,
      'data/calibration.json',
      readFileSync(path, 'utf8').replace(/"expiresAt":"\d{4}/g, '"expiresAt":"2001'),
    );
    const run = sdr.run();
    expect(verdictAt((await run.more(1)).windows, 778)).toBe('inconclusive uncalibrated');
    expect((await run.get('status')).openIncidents).toContainEqual(
      expect.objectContaining({ fault: 'calibration', detail: expect.stringContaining('expired') }),
    );
  });

  it('is listed by devices, and examined by doctor', async () => {
    expect((await bemwatch(['devices', '--driver', 'bemtest'], { env: soapyEnvironment() })).out).toMatch(
      /^driver=bemtest,serial=0001 +bemwatch test receiver$/m,
    );
    expect(await receiver().command('doctor')).toMatchObject({
      status: 0,
      out: expect.stringMatching(
        /ok +library.*ok +driver.*warning traits: this driver is unknown.*24 to 30 [56]\.\d dB measured.*ok +samples.*ok +clipping.*can judge 763-768 and 778-783 MHz/s,
      ),
    });
    expect(await receiver({ fault: 'busy' }).command('doctor')).toMatchObject({
      status: 4,
      out: expect.stringMatching(/failed +samples: .*error -6\n.*another program/),
    });
    expect((await receiver({}, { gain: 50 }).command('doctor')).out).toMatch(/failed +clipping.*\n +Lower source.gain/);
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
      const { config, folder } = receiver(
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
