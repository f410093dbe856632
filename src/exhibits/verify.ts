// Checks a stranger's bundle: the signature, the hashes, and then each verdict against its own computation.

import { messageOf } from '../errors.js';
import { formatRange, sameRange } from '../units.js';
import type { Judgement } from '../verdict/judge.js';
import type { WindowResult } from '../verdict/types.js';
import type { Interference } from '../watch/interference.js';
import { type Bundle, contentOf, FILES } from './bundle.js';
import { checkedFinding, type Exhibit } from './finding.js';
import { isWatchExhibit, recomputed, type WatchExhibit } from './interference.js';
import { type Computing, judgeSamples, judgeSums } from './recompute.js';
import { checkSeal, finished } from './seal.js';

export interface Verification {
  /** Of the manifest, and of the key that has signed it. */
  sha512?: string;
  fingerprint?: string;
  /** Missing unless the seal holds and its terms can be read. */
  finding?: Exhibit;
  /** Instead of that, for an exhibit of an interferer, with what was recomputed. */
  watch?: { finding: WatchExhibit; found: Interference[] };
  /** As they were recomputed. */
  windows: WindowResult[];
  /** By the check that has found them. The verdicts are not recomputed under a broken seal. */
  faults: Record<'seal' | 'key' | 'verdicts', string[]>;
}

type Read = (window: WindowResult) => unknown;

const field = (name: keyof WindowResult): [string, Read] => [name, (window) => window[name]];

/** By how far they may differ. A level that is given to 0.1 dB can be rounded either way by two engines. */
const COMPARED: [toleranceDb: number, fields: [name: string, read: Read][]][] = [
  [0, (['verdict', 'reason', 'limitDbm', 'bandwidthHz', 'per', 'table', 'element', 'confirmed'] as const).map(field)],
  [
    0.01,
    [
      ...(['eirpDbm', 'marginDb', 'provenOverDb'] as const).map(field),
      ['the upper bound', ({ working, verdict }) => verdict === 'pass' && working?.most?.eirpDbm],
      ['the lower bound', ({ working, verdict }) => verdict === 'violation' && working?.least?.eirpDbm],
      ['the part that follows the traffic', ({ working }) => working?.following?.[0]?.mostDbm],
    ],
  ],
  [0.1, (['leastDbm', 'mostDbm', 'fullLoadDbm', 'floorDbm', 'uncertaintyDb'] as const).map(field)],
];

/** What a stranger wrote is shown short, and with nothing that a terminal would act on. */
export const shown = (value: unknown, most = 40): string =>
  String(typeof value === 'object' ? JSON.stringify(value) : (value ?? 'none'))
    .replace(/[\p{Cc}\p{Cf}\u2028\u2029]/gu, ' ')
    .slice(0, most);

function differences(stated: readonly WindowResult[], computed: readonly WindowResult[], from: string): string[] {
  if (stated.length !== computed.length || stated.some((window, at) => !sameRange(window, computed[at])))
    return ['the windows that it states are not those of its mask'];
  return computed.flatMap((window, at) => {
    const differing = COMPARED.flatMap(([toleranceDb, fields]) =>
      fields.flatMap(([name, read]) => {
        const [says, gives] = [read(stated[at]), read(window)];
        const isNear =
          typeof says === 'number' && typeof gives === 'number' && Math.abs(says - gives) <= 1.001 * toleranceDb;
        return says === gives || isNear
          ? []
          : `${name} is stated as ${shown(says)}, and its ${from} give ${shown(gives)}`;
      }),
    );
    return differing.length > 0 ? `${formatRange(window)} MHz: ${differing[0]}` : [];
  });
}

function cellDifference({ signal: stated }: Exhibit, { signal }: Judgement): string[] {
  const [says, gives] = [stated?.cell?.pci, signal.cell?.pci];
  return says === gives ? [] : [`the station's cell is stated as ${shown(says)}, and is found to be ${shown(gives)}`];
}

/** A file that no verdict rests on could be passed off as the evidence. */
function unusedFiles(bundle: Bundle, { samples, restsOn }: Pick<Exhibit, 'samples' | 'restsOn'>): string[] {
  const recordings = [...(samples?.recordings ?? []), ...(samples?.noise ? [samples.noise] : [])];
  const used = [
    ...[FILES.finding, FILES.manifest, FILES.signature, FILES.publicKey, restsOn === 'sums' && FILES.sums],
    ...recordings.flatMap(({ name }) => [`${name}.sigmf-meta`, `${name}.sigmf-data`]),
  ];
  return [...bundle.keys()].flatMap((name) => (used.includes(name) ? [] : `${name} has no part in any verdict`));
}

/** `fingerprint` is that of the key whose signature is wanted. */
export async function verifyBundle(
  bundle: Bundle,
  wanted: Computing & { fingerprint?: string } = {},
): Promise<Verification> {
  const { sha512, fingerprint, faults: seal } = await finished(checkSeal(bundle));
  const isOtherKey =
    wanted.fingerprint !== undefined && fingerprint !== undefined && fingerprint !== wanted.fingerprint;
  const key = isOtherKey ? [`it is signed with the key ${fingerprint}, not with ${wanted.fingerprint}`] : [];
  const result: Verification = { sha512, fingerprint, windows: [], faults: { seal, key, verdicts: [] } };
  const { verdicts } = result.faults;
  if (bundle.has(FILES.dropped))
    result.faults.seal = ['the probe has dropped its samples for lack of room, so no verdict can be checked'];
  if (seal.length > 0) return result;
  try {
    const json = Object(JSON.parse((await contentOf(bundle, FILES.finding)).toString()));
    if (isWatchExhibit(json)) {
      const { found, faults } = await recomputed(bundle, json, wanted);
      verdicts.push(...faults, ...unusedFiles(bundle, { ...json, restsOn: 'samples' }));
      return { ...result, watch: { finding: json, found } };
    }
    const finding = checkedFinding(json);
    const { samples, restsOn, windows, sampleWindows = [], station, mask } = finding;
    result.finding = finding;
    verdicts.push(...unusedFiles(bundle, finding));
    if (!sameRange(station.block, mask.block)) verdicts.push("the mask is not that of the station's block");
    const bySamples = samples && (await judgeSamples(bundle, samples, finding, wanted));
    const judgement = restsOn === 'sums' ? await judgeSums(bundle, finding) : bySamples;
    if (!judgement) throw new Error('it holds neither samples nor sums');
    result.windows = judgement.windows;
    verdicts.push(...differences(windows, judgement.windows, restsOn), ...cellDifference(finding, judgement));
    if (bySamples && restsOn === 'sums') verdicts.push(...differences(sampleWindows, bySamples.windows, 'samples'));
  } catch (error) {
    verdicts.push(`they cannot be recomputed: ${shown(messageOf(error), 300)}`);
  }
  return result;
}
