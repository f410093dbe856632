// The rules that the source keeps to.
import { readdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { describe, expect, it } from 'vitest';
import { text } from '../support/manual.js';
import { ROOT } from '../support/processes.mjs';

/** What each folder may import, besides itself and the files at the top of src/. Cycles are the linter's job. */
const MAY_IMPORT = {
  mask: [],
  dsp: [],
  cells: ['mask', 'dsp'],
  measurement: ['mask', 'dsp', 'cells'],
  verdict: ['mask', 'dsp', 'cells', 'measurement'],
  formats: ['dsp'],
  simulator: ['dsp', 'cells'],
  recordings: ['dsp', 'measurement', 'formats'],
  receivers: ['dsp', 'measurement', 'formats', 'simulator', 'system'],
  sweep: ['mask', 'dsp', 'measurement', 'receivers'],
  pipeline: ['mask', 'dsp', 'cells', 'measurement', 'verdict', 'sweep'],
  watch: ['dsp', 'mask', 'cells', 'measurement'],
  wording: [],
  incidents: ['verdict', 'wording'],
  system: [],
  store: ['verdict', 'formats', 'wording', 'incidents'],
  outputs: ['verdict', 'wording', 'incidents'],
  report: ['watch', 'dsp', 'measurement', 'verdict', 'wording', 'incidents', 'store'],
  exhibits: ['watch', 'dsp', 'measurement', 'verdict', 'formats', 'recordings', 'wording', 'incidents', 'report'],
  config: ['mask', 'dsp', 'cells', 'measurement', 'formats', 'incidents'],
  api: [
    'watch',
    'cells',
    'measurement',
    'verdict',
    'formats',
    'wording',
    'incidents',
    'system',
    'store',
    'report',
    'exhibits',
    'config',
  ],
  // Only for wording, scales and the band plan. Its data comes from the API.
  web: ['mask', 'verdict', 'wording', 'incidents', 'report'],
};

/** These wire the others together. Each may import all but those after it. */
const WIRING = ['daemon', 'desk', 'doctor', 'cli'];

/** Others may also import the types of any folder but the wiring. The pure folders may not. */
const PURE = ['mask', 'dsp', 'cells', 'measurement', 'verdict', 'watch'];

/** What acquires knows nothing of verdicts, not even their types. */
const ACQUIRING = ['formats', 'simulator', 'recordings', 'receivers', 'sweep'];

/** What may use the machine's own time. */
const ON_REAL_TIME = [
  'system/clock.ts',
  // Commands, what only they call, and the browser.
  'cli/',
  'doctor/',
  'daemon/status-socket.ts',
  'store/backup.ts',
  'web/',
  // The capture process keeps pace with hardware. Its parent's end takes the daemon's clock.
  'receivers/',
  // A pause in a real pipe, and the kernel's time for systemd.
  'formats/source.ts',
  'system/systemd.ts',
];

/** From the top of television to the top of the 800 MHz band. */
const BANDS_MHZ = [694, 862];

/** Numbers in that range which are no frequency, by the line that they stand in. */
const NO_FREQUENCY = /\bWIDTH\b|innerWidth|_CYCLES\b|DAY_S|errorHz|\bns: /;

/** A text without its comments and strings, but for the code within a template. */
function codeOf(source) {
  const inert = /\/\*.*?\*\/|\/\/[^\n]*|'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"|`(?:\\.|[^`\\])*`/gs;
  return source.replace(inert, (part) => (part.startsWith('`') ? (part.match(/\$\{[^}]*\}/g) ?? []).join('') : ''));
}

function bandFrequenciesIn(source) {
  const isInBands = (value) =>
    [1, 1e3, 1e6].some((unit) => value / unit >= BANDS_MHZ[0] && value / unit <= BANDS_MHZ[1]);
  return codeOf(source)
    .split('\n')
    .filter((line) => !NO_FREQUENCY.test(line))
    .flatMap((line) => line.match(/(?<![\w.])\d[\d_]*(?:\.\d+)?(?:e\d+)?/g) ?? [])
    .filter((number) => isInBands(Number(number.replaceAll('_', ''))));
}

describe('the source', () => {
  const files = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((name) => /\.tsx?$/.test(name));
  const imports = files.flatMap((file) =>
    [
      ...text(`src/${file}`).matchAll(
        /^(?:import|export) (type )?[^;]*?from '(.*)';|(?:import|import\.meta\.url\))\('(.*?)'\)/gm,
      ),
    ].map(([, isType, from, lazy]) => {
      const target = from ?? lazy;
      const path = target.startsWith('.') ? relative('.', join(dirname(file), target)) : undefined;
      return {
        file,
        folder: file.split('/')[0],
        isType,
        path,
        to: path?.includes('/') ? path.split('/')[0] : undefined,
        library: path ? undefined : target,
      };
    }),
  );

  it('keeps to its layers', () => {
    const allowed = ({ folder, to, isType }) => {
      if (!to || to === folder || folder.endsWith('.ts')) return true;
      if (WIRING.includes(folder)) return WIRING.indexOf(to) < WIRING.indexOf(folder);
      if (ACQUIRING.includes(folder) && ['verdict', 'pipeline', 'wording'].includes(to)) return false;
      return MAY_IMPORT[folder].includes(to) || (isType && !PURE.includes(folder) && !WIRING.includes(to));
    };
    expect(imports.length).toBeGreaterThan(500);
    expect(imports.filter((one) => !allowed(one)).map(({ file, path }) => `${file} -> ${path}`)).toEqual([]);
  });

  it('exports nothing that no other file names', () => {
    const paths = ['src', 'test', 'bench', 'scripts'].flatMap((folder) =>
      readdirSync(join(ROOT, folder), { recursive: true })
        .filter((name) => /\.(tsx?|mjs)$/.test(name) && !name.includes('node_modules'))
        .map((name) => `${folder}/${name}`),
    );
    const filesWith = new Map();
    for (const word of paths.flatMap((path) => [...new Set(text(path).match(/\w+/g))]))
      filesWith.set(word, (filesWith.get(word) ?? 0) + 1);
    const exported = files.flatMap((file) =>
      [...text(`src/${file}`).matchAll(/^export (?:async )?[a-z]+\*? (\w+)/gm)].map(([, name]) => name),
    );
    expect([exported.length > 500, exported.filter((name) => filesWith.get(name) < 2)]).toEqual([true, []]);
  });

  it('does no I/O in the pure folders, but for loading a kernel', () => {
    expect(
      imports.filter(
        ({ folder, library, file }) =>
          PURE.includes(folder) && library && library !== 'fft.js' && !/(wasm|native)-kernel/.test(file),
      ),
    ).toEqual([]);
  });

  it('gives each number that a verdict rests on a name and an origin', () => {
    const constant = /(?:\/\*\*((?:(?!\*\/).)*)\*\/\n)?^(?:export )?const ([A-Z][A-Z_\d]*)\b[^=]*=(.*?);$/gms;
    const number = /(?<![\w.])\d[\d_]*(?:\.\d+)?(?:e-?\d+)?/g;
    // Counting, halving, squaring, parts per million, and the decimals of a rounded result.
    const plain = (code) => code.replace(/(?<![\w.])(?:0\.5|1e6|[012])(?![\w.])|(?<=round\(.*), [34]\)/g, '');
    const faults = files
      .filter((file) => /^(verdict|measurement|pipeline)\//.test(file))
      .flatMap((file) => {
        const source = text(`src/${file}`).replace(/\/\*.*?\*\/|\/\/[^\n]*|'[^'\n]*'|"[^"\n]*"|`[^`]*`/gs, (part) =>
          part.startsWith('/*') ? part : '',
        );
        const unsourced = [...source.matchAll(constant)].flatMap(([, comment = '', name, value]) =>
          /(?<![\w.])\d/.test(value) && !/Chosen|Derived|TS 3[68]\.|GUM|bench:/.test(comment) ? name : [],
        );
        const bare = plain(source.replace(constant, '').replace(/\/\*.*?\*\//gs, '')).match(number) ?? [];
        return [...unsourced, ...bare].map((what) => `${file}: ${what}`);
      });
    expect(faults).toEqual([]);
  });

  it('leaves it to mask/ to know the band', () => {
    const sample = "f(763, 7.96e8, 773_000_000, 693, '768-778'); // 758\nconst s = `at 788 $" + '{791e6}`;';
    expect(bandFrequenciesIn(sample)).toEqual(['763', '7.96e8', '773_000_000', '791e6']);
    const readers = imports.filter(({ folder, path }) => folder !== 'mask' && path === 'mask/decision.js');
    const numbers = files
      .filter((file) => !file.startsWith('mask/') && file !== 'simulator/demo.ts')
      .flatMap((file) => bandFrequenciesIn(text(`src/${file}`)).map((number) => `${file}: ${number}`));
    expect([...readers.map(({ file, path }) => `${file} -> ${path}`), ...numbers]).toEqual([]);
  });

  const chosenIn = (some) =>
    some
      .flatMap((file) => text(`src/${file}`).match(/\/\*.*?\*\/|\/\/[^\n]*/gs) ?? [])
      .filter((comment) => /\bChosen\b/.test(comment)).length;

  it('rests on at most 60 numbers that were merely chosen', () => {
    expect(chosenIn(files)).toSatisfy((count) => count > 0 && count <= 60);
  });

  it('reads no time, and sets no timer, but on the clock that the daemon is handed', () => {
    const own =
      /Date\.now|new Date\(\)|performance\.now|hrtime|\buptime\(|(?<!\.)\bset(Timeout|Interval)\b|AbortSignal\.timeout|SYSTEM_CLOCK/;
    const reading = files.filter((file) => own.test(text(`src/${file}`)));
    expect(reading.filter((file) => !ON_REAL_TIME.some((path) => file.startsWith(path)))).toEqual([]);
    expect(ON_REAL_TIME.filter((path) => !reading.some((file) => file.startsWith(path)))).toEqual([]);
  });

  it('has tests in folders of the same names', () => {
    const own = ['fixtures', 'project', 'slow.config.ts', 'support', 'system'];
    const folders = readdirSync(join(ROOT, 'src'));
    expect(readdirSync(join(ROOT, 'test')).filter((name) => ![...own, ...folders].includes(name))).toEqual([]);
  });

  it('uses each of its dependencies, and no others', () => {
    const used = imports.flatMap(({ library, folder }) =>
      library && !library.startsWith('node:') && folder !== 'web' ? /^(@[^/]+\/)?[^/]+/.exec(library)[0] : [],
    );
    // The second is Fastify's, and is held back: its later releases make npm warn on Node 20.
    const indirect = ['@types/node', 'light-my-request'];
    expect([...new Set(used)].sort()).toEqual(
      Object.keys(JSON.parse(text('package.json')).dependencies).filter((name) => !indirect.includes(name)),
    );
  });
});
