// The daemon on the test module in native/soapy-test, through the real libSoapySDR.

import { execFileSync } from 'node:child_process';
import { getPriority } from 'node:os';
import { expect, it } from 'vitest';
import { InputError } from '../../dist/errors.js';
import { openTuner } from '../../dist/receivers/capture/process.js';
import { children, receiver, TRUE_DBM } from '../support/bemtest.ts';
import { influxd, root, soapy, suiteWith } from '../support/needs.js';
import { bemwatch, scratch, write } from '../support/processes.mjs';
import { influxdb } from '../support/servers.mjs';
import { verdictAt, windowAt } from '../support/signals.mjs';

suiteWith([soapy, influxd], 'SoapySDR into InfluxDB', () => {
  it('finds a shoulder at its true level, and confirms it', async () => {
    const server = await influxdb();
    const windows = await (
      await receiver({ shoulder: -25 }, {}, { influx: { url: server.url, database: 'bemwatch' } })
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
    await (await receiver()).start();
    expect(getPriority(Number(children(process.pid).at(-1)))).toBe(Math.min(getPriority(), -10));
  });
});

suiteWith(soapy, 'SoapySDR', () => {
  it('lets a dwell run on until the next is asked for', async () => {
    await receiver();
    const tuner = await openTuner({ type: 'soapy', device: 'driver=bemtest', sampleRateHz: 2e6 }, {});
    const lasting = async (request) =>
      (await tuner.dwell({ centerHz: 773e6, gainDb: 30, ...request })).dwell.samples / 2e6;
    const requests = [
      { durationS: 0.2, longestS: 600 },
      { durationS: 0, longestS: 0.3 },
    ];
    const [first, last] = await Promise.all(requests.map(lasting)).finally(() => tuner.close());
    expect([tuner.info.listensMeanwhile, first >= 0.2 && first < 600, last >= 0.3]).toEqual([true, true, true]);
  });

  it('applies its settings in a safe order, starts the stream once, and closes in order', async () => {
    const source = { gain: { LNA: 20, VGA: 10 }, antenna: 'RX2', bandwidth: '15M', biasTee: true, ppm: 450 };
    const hackrf = await receiver({ ppm: 450, format: 'CF32', signals: '773e6/9.6e6/-50' }, source);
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
    const refusal = await (await receiver(settings, source)).windows().catch((error) => error);
    expect([refusal instanceof InputError, refusal.message]).toEqual([true, expect.stringMatching(message)]);
  });

  it('refuses SoapySDR 0.7', async () => {
    const [folder, { config }] = [scratch(), await receiver()];
    execFileSync('gcc', [
      '-shared',
      '-o',
      `${folder}/old.so`,
      write(folder, 'old.c', 'const char *SoapySDR_getABIVersion(void) { return "0.7"; }'),
    ]);
    expect(
      await bemwatch(['run', '--config', config], { env: { BEMWATCH_SOAPY_LIBRARY: `${folder}/old.so` } }),
    ).toMatchObject({ status: 2, err: expect.stringMatching(/ABI 0.7, and bemwatch needs 0.8/) });
  });
});
