import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { configuredDataDir, loadConfig, parseConfig } from '../../dist/config/load.js';
import { ROOT, scratch, write } from '../support/processes.mjs';
import { fuzz } from '../support/reading.js';

const folder = scratch();
const LEAST = 'source: { type: simulator }\nstations:\n  - { id: a, block: 768-778, eirp: 60 }\n';
const parse = (text, env = {}) => parseConfig(`${folder}/probe.yaml`, text, {}, env);
const reference = (name) => `\${${name}}`;

function faults(text, env) {
  try {
    parse(text, env);
  } catch (error) {
    return error.message.replaceAll(`${folder}/`, '').split('\n');
  }
  return [];
}

it('needs only a source and stations', () => {
  expect(parse(`${LEAST}alerts:\n# - none yet\n`)).toMatchObject({
    dataDir: `${folder}/data`,
    scan: { period: 10 },
    range: { lowHz: 470e6, highHz: 862e6 },
    uncertaintyDb: 3,
    incidents: { openAfter: 3, closeAfter: 6 },
    http: { listen: { host: '127.0.0.1', port: 8687 } },
  });
});

it('reports every fault at once, with its line and remedy', () => {
  const text = `source:
  type: soapy
  device: serial=1
  sampelRate: 2M
scan: { period: soon }
stations:
  - { id: a, block: 713-723, eirp: 60 }
  - { id: a, block: 768-778 }
  - { id: c, block: 768-778, distance: 50, colour: red }
influx: { url: "ftp://x" , database: d }
alerts:
  - { type: pigeon }
uncertainty: [{ name: cable }]
`;
  expect(faults(text)).toEqual([
    expect.stringMatching(/^probe.yaml:3: source.device must name its driver/),
    'probe.yaml:4: unknown key "sampelRate" in source. Did you mean "sampleRate"?',
    expect.stringMatching(/^probe.yaml:5: scan.period: "soon" is not a duration/),
    'probe.yaml:7: block 713-723 MHz is in the uplink. A base station transmits 55 MHz higher: did you mean 768-778?',
    expect.stringMatching(/^probe.yaml:8: there are two stations/),
    expect.stringMatching(/^probe.yaml:8: .*exactly one of eirp/),
    expect.stringMatching(/^probe.yaml:9: unknown key "colour"/),
    expect.stringMatching(/^probe.yaml:9: .*needs the antenna/),
    expect.stringMatching(/^probe.yaml:10: influx.url must be an address/),
    'probe.yaml:12: alerts[1].type must be one of webhook, email, mqtt, alertmanager',
    'probe.yaml:13: uncertainty[1].db is missing',
  ]);
  expect(faults('')).toEqual([
    'probe.yaml:1: source is missing',
    'probe.yaml:1: stations is missing. Only a probe with a range to watch needs none',
  ]);
});

it('takes values from the environment as values and nothing more', () => {
  const text = `${LEAST}influx: { url: "http://h", bucket: b, token: ${reference('TOKEN')} }\nuncertainty: ${reference('U')}\n# ${reference('UNSET')}\nprobe: { id: "$${reference('X')}" }`;
  expect(parse(text, { TOKEN: 'a, evil: {x}', U: '2.5' })).toMatchObject({
    influx: { token: 'a, evil: {x}' },
    uncertaintyDb: 2.5,
    probe: { id: reference('X') },
  });
  expect(faults(text, { U: '2' })).toEqual([expect.stringMatching(/:4: the environment variable TOKEN is not set/)]);
  expect(configuredDataDir(write(folder, 'secretive.yaml', `${text}\ndataDir: here`))).toBe(`${folder}/here`);
});

it.each([
  'influx: { url: "htp://me:hunter2secret@host", database: d }',
  'influx: { url: "http://h", database: d, password:hunter2secret }',
  'influx: { url: "http://h", database: d, password: [hunter2secret] }',
  'influx:\n  password: "hunter2secret\n x: [',
  'influx:\n  password: *hunter2secret',
  'http: { token: hunter2secret }',
  `uncertainty: ${reference('SECRET')}`,
])('keeps the secret out of its message for %s', (line) => {
  const messages = faults(LEAST + line, { SECRET: 'hunter2secret' });
  expect([messages.length > 0, messages.join().includes('hunter2')]).toEqual([true, false]);
});

it('reads a station list and a chain from files beside it', () => {
  write(folder, 'stations.csv', 'Site;Block;ERP (dBW)\nnorth;758-768;27,85\n');
  write(folder, 'cable.csv', 'MHz,dB\n700,1\n800,2\n');
  const config = parse(
    'source: { type: simulator }\nplan: { country: NL }\nstations: stations.csv\nchain: { cable: [cable.csv, 0.5], amplifier: { 700: 20, 800M: 19 } }',
  );
  expect(config.stations).toMatchObject([{ id: 'north', name: 'Vodafone', method: { eirpDbm: 60 } }]);
  expect(config.chain.losses).toEqual([
    [
      { hz: 7e8, db: 1 },
      { hz: 8e8, db: 2 },
    ],
    0.5,
    [
      { hz: 7e8, db: -20 },
      { hz: 8e8, db: -19 },
    ],
  ]);
  write(folder, 'stations.csv', 'Site;Block;ERP (dBW)\nnorth;758-768;27,85\nsouth;703-713;20\n');
  expect(faults('source: { type: simulator }\nstations: stations.csv\nchain: { filter: -3 }')).toEqual([
    expect.stringMatching(/^probe.yaml:3: .*negative loss/),
    expect.stringMatching(/^stations.csv:3: block 703-713/),
  ]);
});

it('refuses what could never give a verdict or an alert', () => {
  expect(faults(`${LEAST}scan: { range: 738-770 }`)).toEqual([expect.stringContaining('must include the block')]);
  expect(faults(`${LEAST}alerts: [{ type: webhook, url: "http://h", stations: [b] }]`)).toEqual([
    expect.stringContaining('would never match'),
  ]);
});

it.each(readdirSync(`${ROOT}/config/examples`))('accepts the example %s', (name) => {
  expect(loadConfig(`${ROOT}/config/examples/${name}`).stations).toHaveLength(name === 'demo.yaml' ? 3 : 1);
});

it('gives a result or a clear error for a configuration that is cut or corrupted', () =>
  fuzz(write(folder, 'fuzz.yaml', `${LEAST}plan: { ppdr: 698-703 }\nchain: { cable: { 700: 1, 800: 2 } }\n`), {
    use: loadConfig,
  }));
