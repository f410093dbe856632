// Runs the manual's examples. Its lines for npm are in package.test.ts, and those for apt and systemctl in test/system.
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, expect, it } from 'vitest';
import { parse } from 'yaml';
import { createProgram } from '../../src/cli/program.js';
import { installedSystem } from '../support/installed.mjs';
import { blocks, PAGES, text } from '../support/manual.js';
import { soapy, standIns, suiteWith } from '../support/needs.js';
import { bemwatch, configure, finish, MAIN, ROOT, scratch, write } from '../support/processes.mjs';
import { encode, iqOf, looped, SITES, STATION, sigmf, tone } from '../support/signals.mjs';
import { recorded, sector } from '../support/sites.mjs';
import { soapyEnvironment } from '../support/soapy.mjs';
import { band, standIn } from '../support/stand-ins.mjs';

const INPUTS = join(ROOT, 'test/formats/inputs');

const inline = PAGES.flatMap((page) =>
  [...text(page).matchAll(/`((?:[^`\n]*\| |sudo )?bemwatch [a-z][^`\n]*)`/g)].map(([, line]) => [
    page,
    line.replaceAll('\\|', '|'),
  ]),
);
const fenced = blocks('sh').flatMap(([page, body]) =>
  body
    .replaceAll('\\\n', '')
    .split('\n')
    .flatMap((line) => (/^(sudo )?bemwatch /.test(line) ? [[page, line.replace(/ +#.*/, '')]] : [])),
);
const examples = [...fenced, ...inline.filter(([, line]) => /\w\.[a-z]|\|/.test(line))];

it('names only commands and flags that exist', () => {
  expect(inline.length).toBeGreaterThan(15);
  const unknown = inline.filter(([, line]) => {
    const words = line.split('bemwatch ')[1].split(' ');
    const sub = (command, name) => command?.commands.find((one) => one.name() === name);
    const first = sub(createProgram(), words[0]);
    const flags = (sub(first, words[1]) ?? first)?.options.map(({ long }) => long);
    return !flags || words.some((word) => word.startsWith('--') && !flags.includes(word));
  });
  expect(unknown).toEqual([]);
});

suiteWith([soapy, standIns], "the manual's commands", () => {
  let files = '';
  let incident = '';

  beforeAll(async () => {
    files = scratch();
    const { bytes, format, sampleRateHz, centerHz } = await recorded([sector()], { rateHz: 30e6 });
    const site = sigmf(files, 'site', bytes, { 'core:datatype': format, 'core:sample_rate': sampleRateHz }, [
      { 'core:sample_start': 0, 'core:frequency': centerHz },
    ]);
    const copy = (from, name) => cpSync(from, join(files, name));
    for (const name of ['roof.sdriq', 'roof.iq.tar']) copy(join(INPUTS, name), name);
    copy(join(INPUTS, 'few-blocks_773000000Hz.wav'), 'SDRSharp_20260115_120000Z_773000000Hz_IQ.wav');
    copy(join(INPUTS, 'rs-two-traces.dat'), 'trace.csv');
    for (const name of ['two-columns.csv', 'docs/example.csv']) copy(join(ROOT, 'docs/example.csv'), name);
    write(files, 'g001_433.92M_250k.cu8', encode(tone(8192, 0.1, 0.5), 'cu8'));
    write(files, 'scan.csv.gz', gzipSync(readFileSync(join(INPUTS, 'ka9q.csv'))));
    const config = configure(files, { ...looped(files, 'faulty'), incidents: { openAfter: 1 } });
    await bemwatch(['run', '--config', config, '--cycles', '2']);
    incident = /\d{8}-\w+/.exec((await bemwatch(['export', '--config', config, '--what', 'incidents'])).out)[0];
    const source = { type: 'file', path: site, loop: true };
    write(files, 'bemwatch.yaml', JSON.stringify({ ...parse(readFileSync(config, 'utf8')), source }));
  });

  /** A folder and an environment in which the line has what the manual says that it needs. */
  async function placeFor(line) {
    const dongle = await standIn('rtlsdr', band(768.5, 777.5, -60));
    if (line.startsWith('sudo')) {
      const { options, put, run } = installedSystem();
      if (line.includes(' init')) return options;
      const old = line.includes('restore') ? installedSystem() : { put, run };
      old.put('etc/bemwatch/bemwatch.yaml', readFileSync(join(files, 'probe.yaml')));
      await old.run('backup', join(options.cwd, line.includes('restore') ? 'probe.tar.gz' : 'earlier.tar.gz'));
      return options;
    }
    if (line.includes(' init')) {
      if (line.includes('--survey')) await dongle.play((await recorded([sector({ powerDb: -60 })])).air);
      return { cwd: scratch(), env: dongle.env };
    }
    const cwd = scratch();
    cpSync(files, cwd, { recursive: true });
    if (!line.includes('calibrate')) return { cwd, env: dongle.env };
    const device = `driver=bemtest,signals=773e6/0/${line.includes('--terminated') ? -200 : -60}`;
    const source = { type: 'soapy', device, sampleRate: '10M', gain: 30 };
    write(cwd, 'bemwatch.yaml', JSON.stringify({ source, scan: { range: '768-778' }, stations: [STATION] }));
    return { cwd, env: soapyEnvironment() };
  }

  it.each([...new Map(examples.map(([page, line]) => [line, [page, line]])).values()])('%s: %s', async (_, line) => {
    const script = line
      .replace(/^sudo /, '')
      .replace('bemwatch ', `'${process.execPath}' '${MAIN}' `)
      .replace(/\bID\b/, incident)
      .replace('-n 24000000', '-n 240000')
      // The mail server is made up, and the daemon would run for ever.
      .replace(/--email /, '--no-try --email ')
      .replace(/ run (?!.*--cycles)/, ' run --cycles 1 ');
    const { status, err } = await finish('bash', ['-o', 'pipefail', '-c', script], await placeFor(line));
    // A verdict is in the status of check.
    expect(line.includes(' check ') ? [0, 1, 3] : [0], err).toContain(status);
  });
});

it.each(blocks('yaml').filter(([page]) => page.startsWith('docs/')))(
  'accepts a configuration of %s',
  async (_, body) => {
    const folder = scratch();
    write(folder, 'antenna.csv', blocks('csv').find(([, table]) => table.includes('AF (dB/m)'))[1]);
    write(folder, 'notch.s2p', '# MHz S DB R 50\n700 -20 0 -1 0 -1 0 -20 0\n800 -20 0 -2 0 -2 0 -20 0\n');
    write(
      folder,
      'register.csv',
      'NGR,Station Type,block,EIRP (dBm),Lat,Lon\n0450120077,T,768-778,60,52.1,5.1\n0450120078,B,778-788,60,52.1,5.1\n',
    );
    const given = { source: { type: 'simulator' }, stations: [STATION], ...parse(body) };
    const names = [...body.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => [name, 'https://example.org/0123456789abcdef']);
    const rest = Object.entries(given).flatMap(([key, value]) =>
      key in parse(body) ? [] : `${key}: ${JSON.stringify(value)}\n`,
    );
    const config = write(folder, 'probe.yaml', body + rest.join(''));
    const { status, err } = await bemwatch(['validate', config], { env: Object.fromEntries(names) });
    expect(status, err).toBe(0);
  },
);

it("runs the library's example", async () => {
  const cwd = scratch();
  sigmf(cwd, 'site', encode(iqOf(SITES.faulty), 'cf32_le'));
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/bemwatch'));
  const [[, example]] = blocks('js');
  const { out, err } = await finish(process.execPath, [write(cwd, 'example.mjs', example)], { cwd });
  expect(out, err).toMatch(/^Violation in 763-768 and 778-783 MHz/);
});
