import { existsSync } from 'node:fs';
import type { EngineName } from '../../dsp/engines.js';
import { iqKernel } from '../../dsp/iq-kernel.js';
import { at, InputError } from '../../errors.js';
import { readBundle } from '../../exhibits/bundle.js';
import type { Exhibit } from '../../exhibits/finding.js';
import { fingerprintOf, parsePublicKey, readKeyFile } from '../../exhibits/key.js';
import { shown, type Verification, verifyBundle } from '../../exhibits/verify.js';
import { formatRange } from '../../units.js';
import type { WindowResult } from '../../verdict/types.js';
import { VERSION } from '../../version.js';
import { restsOnWords } from '../../wording/cases.js';
import { conclusion, methodWords } from '../../wording/verdicts.js';
import { interferenceWords } from '../../wording/watches.js';
import { EXIT } from '../exit.js';
import { print, printJson } from '../terminal.js';
import { windowTable } from '../window-table.js';

interface Flags {
  key?: string;
  engine?: EngineName;
  json?: boolean;
}

const MOST_LISTED = 10;

function wantedFingerprint(key: string): string {
  // One that is copied from a letter comes in groups, and sha256sum puts a dash behind it.
  const digits = key.replace(/[\s:-]/g, '').toLowerCase();
  if (/^[\da-f]{64}$/.test(digits)) return digits;
  if (/^[\da-f]+$/.test(digits) && !existsSync(key))
    throw new InputError(`--key is no file, and has ${digits.length} digits where a fingerprint has 64`);
  const pem = readKeyFile(key);
  return fingerprintOf(at(key, () => parsePublicKey(pem)));
}

/** Advice is for the probe's owner. */
const results = (windows: readonly WindowResult[]): string[] => [
  ...windowTable(windows.map((window) => ({ ...window, advice: undefined }))),
  conclusion(windows),
];

function aboutLines(finding: Exhibit, windows: readonly WindowResult[]): string[] {
  const { incident, probe, time, station, simulated, uncertaintyDb, restsOn, samples } = finding;
  const what = incident
    ? `exhibit ${shown(incident.number)} of incident ${shown(incident.id)}, from probe ${shown(probe?.id)}`
    : 'a recording';
  const spanS = Math.max(0, ...windows.map((window) => window.spanS ?? 0));
  return [
    `It is ${what}, of ${shown(time)}.${simulated ? ' It holds SIMULATED data.' : ''}`,
    `It takes as given: block ${formatRange(station.block)} MHz, ${methodWords(station.method, station.antennas)}; uncertainty ${uncertaintyDb} dB; the limits below.`,
    ...(windows.length > 0 ? [restsOnWords({ restsOn, sampleS: Number(samples?.seconds ?? 0), spanS })] : []),
  ];
}

/** Its own account is a stranger's, and may be of any shape. */
function statedResults({ windows }: Exhibit): string[] {
  try {
    return results(windows);
  } catch {
    return ['They cannot be read.'];
  }
}

const watchLines = ({ finding, found }: NonNullable<Verification['watch']>): string[] => [
  `It is an exhibit of interference, from probe ${shown(finding.probe?.id)}, of ${shown(finding.time)}.${finding.simulated ? ' It holds SIMULATED data.' : ''}`,
  `It takes the learnt floor as given. As recomputed from ${finding.restsOn === 'samples' ? 'its samples' : 'the floors that the probe measured'}:`,
  ...found.map((one) => `  ${interferenceWords({ ...one, unit: shown(finding.unit) })}`),
];

function linesOf(
  { sha512, fingerprint, finding, watch, windows, faults }: Verification,
  isKeyNamed: boolean,
): string[] {
  const all = Object.values(faults).flat();
  const version = shown(finding?.version);
  const isOther = finding !== undefined && finding.version !== VERSION;
  const keyWords = isKeyNamed
    ? ''
    : ' Anyone can make a key: compare it with the one in the letter, or name that with --key.';
  return [
    ...(fingerprint ? [`Signed with the key ${fingerprint}.${keyWords}`, `SHA-512 of its manifest: ${sha512}`] : []),
    ...(finding ? aboutLines(finding, windows) : []),
    ...(watch ? watchLines(watch) : []),
    ...(isOther
      ? [
          '',
          `It was made by bemwatch ${version}, and this is ${VERSION}. Two versions may differ, so here are both results.`,
        ]
      : []),
    ...(finding && (isOther || faults.verdicts.length > 0)
      ? ['', `As it states them (bemwatch ${version}):`, ...statedResults(finding)]
      : []),
    ...(windows.length > 0 ? ['', `As recomputed (bemwatch ${VERSION}):`, ...results(windows)] : []),
    '',
    ...(all.length === 0
      ? ['OK: the signature and the hashes hold, and every verdict is recomputed to 0.01 dB.']
      : ['FAILED:', ...all.slice(0, MOST_LISTED).map((fault) => `  ${fault}`)]),
    ...(all.length > MOST_LISTED ? [`  and ${all.length - MOST_LISTED} more`] : []),
  ].map((line) => shown(line, 1000));
}

export async function run(path: string, { key, engine, json }: Flags): Promise<number> {
  // An engine that is missing is no fault of the bundle.
  iqKernel(engine);
  const fingerprint = key === undefined ? undefined : wantedFingerprint(key);
  const result = await verifyBundle(await readBundle(path), { fingerprint, engine });
  const { finding, windows, sha512 } = result;
  const faults = Object.values(result.faults).flat();
  const ok = faults.length === 0;
  if (!json) print(...linesOf(result, key !== undefined));
  else
    printJson({
      ...{
        ok,
        faults,
        key: result.fingerprint,
        sha512,
        restsOn: (finding ?? result.watch?.finding)?.restsOn,
        version: VERSION,
      },
      interference: result.watch?.found,
      ...(finding && finding.version !== VERSION && { stated: { version: finding.version, windows: finding.windows } }),
      windows,
    });
  return ok ? EXIT.done : EXIT.finding;
}
