// Runs the manual's commands. Its lines for npm are in package.slow.ts, and those for apt and systemctl in test/system.

import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, expect, it } from 'vitest';
import { parse } from 'yaml';
import { command } from '../support/command.mjs';
import { installedSystem } from '../support/installed.mjs';
import { blocks, inline, LICENCE } from '../support/manual.js';
import { soapy, standIns, suiteWith } from '../support/needs.js';
import { bemwatch, configure, finish, MAIN, ROOT, scratch, write } from '../support/processes.mjs';
import { encode, looped, STATION, sigmf, tone } from '../support/signals.mjs';
import { recorded, sector } from '../support/sites.mjs';
import { soapyEnvironment } from '../support/soapy.mjs';
import { band, standIn } from '../support/stand-ins.mjs';

const INPUTS = join(ROOT, 'test/formats/inputs');

const fenced = blocks('sh').flatMap(([page, body]) =>
  body
    .replaceAll('\\\n', '')
    .split('\n')
    .flatMap((line) => (/^(sudo )?bemwatch /.test(line) ? [[page, line.replace(/ +#.*/, '')]] : [])),
);
const examples = [...fenced, ...inline.filter(([, line]) => /\w\.[a-z]|\|/.test(line))];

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
    write(files, 'licence.yaml', LICENCE);
    copy(join(INPUTS, 'rs-two-traces.dat'), 'trace.csv');
    copy(join(ROOT, 'docs/example.csv'), 'docs/example.csv');
    write(files, 'g001_433.92M_250k.cu8', encode(tone(8192, 0.1, 0.5), 'cu8'));
    write(files, 'scan.csv.gz', gzipSync(readFileSync(join(INPUTS, 'ka9q.csv'))));
    const config = configure(files, { ...looped(files, 'faulty'), incidents: { openAfter: 1 } });
    await bemwatch(['run', '--config', config, '--cycles', '2']);
    incident = /\d{8}-\w+/.exec((await command(['export', '--config', config, '--what', 'incidents'])).out)[0];
    await command(['report', '--config', config, '--incident', incident, '--bundle', 'bundle.tar'], { cwd: files });
    await finish('tar', ['-xf', 'bundle.tar', 'probe.pem'], { cwd: files });
    sigmf(files, 'tone', encode(tone(8192, 0.1, 0.5), 'cf32_le'));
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
    if (line.includes(' record ')) for (const end of ['meta', 'data']) rmSync(join(cwd, `tone.sigmf-${end}`));
    if (!/calibrate| record /.test(line)) return { cwd, env: dongle.env };
    // Its own log tells this device from those of other tests, which would think that it holds theirs.
    const device = `driver=bemtest,log=${cwd}/calls,signals=773e6/0/${line.includes('--terminated') ? -200 : -60}`;
    const source = { type: 'soapy', device, sampleRate: '10M', gain: 30 };
    write(cwd, 'bemwatch.yaml', JSON.stringify({ source, scan: { range: '768-778' }, stations: [STATION] }));
    return { cwd, env: soapyEnvironment() };
  }

  it.each([...new Map(examples.map(([page, line]) => [line, [page, line]])).values()])('%s: %s', async (_, line) => {
    const script = line
      .replace(/^sudo /, '')
      .replace(/\bID\b/, incident)
      .replace('-n 24000000', '-n 240000')
      // The mail server is made up, and the daemon would run for ever.
      .replace(/--email /, '--no-try --email ')
      .replace(/ run (?!.*--cycles)/, ' run --cycles 1 ');
    const place = await placeFor(line);
    const inShell = (bemwatch) =>
      finish('bash', ['-o', 'pipefail', '-c', script.replace('bemwatch ', bemwatch)], place);
    // Where the shell only splits the words, the command can run here.
    const { status, err } = /[|<>]| run /.test(script)
      ? await inShell(`'${process.execPath}' '${MAIN}' `)
      : await command((await inShell("printf '%s\\0' ")).out.split('\0').slice(0, -1), place);
    // A verdict is in the status of check.
    expect(line.includes(' check ') ? [0, 1, 3] : [0], err).toContain(status);
  });
});
