// The manual's configurations and its library example. Its commands are run in manual-examples.slow.ts.

import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { createProgram } from '../../dist/cli/program.js';
import { command } from '../support/command.mjs';
import { blocks, inline, LICENCE } from '../support/manual.js';
import { finish, ROOT, scratch, write } from '../support/processes.mjs';
import { encode, iqOf, SITES, STATION, sigmf } from '../support/signals.mjs';

it('names only commands and flags that exist', () => {
  expect(inline.length).toBeGreaterThan(10);
  const unknown = inline.filter(([, line]) => {
    const words = line.split('bemwatch ')[1].split(' ');
    const sub = (parent, name) => parent?.commands.find((one) => one.name() === name);
    const first = sub(createProgram(), words[0]);
    const flags = (sub(first, words[1]) ?? first)?.options.map(({ long }) => long);
    return !flags || words.some((word) => word.startsWith('--') && !flags.includes(word));
  });
  expect(unknown).toEqual([]);
});

it.each(blocks('yaml').filter(([page, body]) => page.startsWith('docs/') && body !== LICENCE))(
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
    const given = 'probes' in parse(body) ? {} : { source: { type: 'simulator' }, stations: [STATION] };
    const names = [...body.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => [name, `https://example.org/${name}`]);
    const rest = Object.entries(given).flatMap(([key, value]) =>
      key in parse(body) ? [] : `${key}: ${JSON.stringify(value)}\n`,
    );
    const config = write(folder, 'probe.yaml', body + rest.join(''));
    const { status, err } = await command(['validate', config], { env: Object.fromEntries(names) });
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
