// Verdicts in words, the same on the command line, on the page and in reports.
import type { Cell } from '../cells/cell.js';
import type { MaskWindow } from '../mask/mask.js';
import { formatMHz, formatRange, type Range } from '../units.js';
import type { Doubt, LoadBounds, Method, Reason, Verdict, WindowResult } from '../verdict/types.js';

/** A sign for each verdict, so that none rests on colour. */
export const VERDICT_SIGNS: Readonly<Record<Verdict, string>> = {
  pass: '✓',
  inconclusive: '?',
  suspect: '!',
  violation: '✕',
};

/** What ties an emission to its station. */
export const TIE_WORDS: Readonly<Partial<Record<Reason, string>>> = {
  shoulder: "It runs on from the edge of the station's carrier and falls away from it.",
  correlated: "It rises and falls with the station's traffic.",
  coherent: "It matches the distortion of the station's own carrier.",
  carrier: "It is the station's own carrier, which is wider than its block.",
  conducted: "The input holds this station's signal alone.",
  'in-block': "It lies in the station's own block.",
  unattributed: "It is no one's carrier, and nothing ties it to this station: it may be any transmitter's at the site.",
};

/** Why a window has no verdict, for a reader who does not own the probe. */
export const DOUBT_WORDS: Readonly<Record<Doubt, string>> = {
  'not-covered': 'It was not measured.',
  overload: 'The receiver was overloaded.',
  'noise-floor': "The receiver's noise is too near the limit.",
  'other-signal': "Another transmitter's signal is in the window.",
  'receiver-artifact': 'The receiver itself may have made what is there.',
  'no-carrier': "The station's carrier was not heard.",
  uncalibrated: 'The level cannot be turned into EIRP.',
  marginal: 'The level lies within the uncertainty of the limit.',
};

/** Whether a finding held at a step of the gain, and what it assumes if not. Older findings do not say what. */
export function confirmationWords({ confirmed, linearityDb }: Pick<WindowResult, 'confirmed' | 'linearityDb'>): string {
  if (confirmed) return 'Confirmed at another tuning and gain.';
  const premise =
    linearityDb === undefined
      ? ''
      : ` The receiver's own shoulders are assumed to lie ${linearityDb} dB under a lone carrier.`;
  return `Not confirmed at another tuning and gain.${premise}`;
}

/** The same for a station's windows, for the probe's owner: nothing unless a finding among them is not confirmed. */
export const unconfirmedWords = (windows: readonly WindowResult[]): string[] => [
  ...new Set(
    windows
      .filter(({ confirmed }) => confirmed === false)
      .map((window) =>
        window.linearityDb === undefined
          ? confirmationWords(window)
          : `${confirmationWords(window).slice(0, -1)}: set that with check --linearity, or with linearity in the configuration.`,
      ),
  ),
];

type Figures = Pick<WindowResult, 'verdict' | 'marginDb' | 'limitDbm' | 'provenOverDb' | 'leastDbm' | 'uncertaintyDb'>;

/** How far a violation is proven to be over its limit. One from an earlier release has the parts of that, or nothing. */
export function provenOverDb({
  verdict,
  provenOverDb,
  leastDbm,
  uncertaintyDb = 0,
  limitDbm,
}: Figures): number | undefined {
  if (verdict !== 'violation') return undefined;
  return provenOverDb ?? (leastDbm === undefined ? undefined : Math.max(0, leastDbm - uncertaintyDb - (limitDbm ?? 0)));
}

/** Rounded down, since it is the least. */
export const atLeast = (db: number): string =>
  db < 0.1 ? db.toFixed(2) : (Math.floor(10 * db + 1e-6) / 10).toFixed(1);

/** The figure that everything leads with: what is proven, or else the estimate, called that. */
export function overWords(finding: Figures): string {
  const provenDb = provenOverDb(finding);
  return provenDb === undefined
    ? `an estimated ${decimal(-(finding.marginDb ?? 0))} dB over the limit`
    : `at least ${atLeast(provenDb)} dB over the limit`;
}

/** The finding that a station's words lead with. */
export const gravestWindow = <Window extends Figures>(windows: readonly Window[]): Window =>
  windows.toSorted(
    (a, b) => (provenOverDb(b) ?? -1) - (provenOverDb(a) ?? -1) || (a.marginDb ?? 0) - (b.marginDb ?? 0),
  )[0];

export const decimal = (value: number | null | undefined): string =>
  value === null || value === undefined ? '-' : value.toFixed(1).replace('-0.0', '0.0');
export const signed = (value: number | null | undefined): string => ((value ?? 0) >= 0.05 ? '+' : '') + decimal(value);
export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;

export const megabytes = (bytes: number): string =>
  `${(bytes / 1e6).toLocaleString('en', { maximumFractionDigits: bytes < 1e8 ? 1 : 0 })} MB`;
export const bandwidthWords = (hz: number): string => (hz < 1e6 ? `${hz / 1000} kHz` : `${formatMHz(hz)} MHz`);
export const tableWords = ({
  table,
  clause,
  overridden,
  atPort,
}: Pick<MaskWindow, 'table' | 'clause' | 'overridden' | 'atPort'>): string =>
  `${clause ?? (table || 'none')}${overridden ? ', by licence' : ''}${atPort ? ', at the antenna port' : ''}`;

/** A mask without a name is eu-700. */
export const maskName = (name: string | undefined): string => name ?? 'Decision 2016/687';

export function methodWords(method: Method, antennas = 1): string {
  const sector = antennas > 1 ? `, ${antennas} antennas` : '';
  switch (method.type) {
    case 'relative':
      return `relative to the block's ${method.eirpDbm} dBm EIRP at full load${sector}`;
    case 'offset':
      return `the measured level plus ${method.offsetDb} dB${sector}`;
    case 'couplingLoss':
      return `calibrated power plus a coupling loss of ${method.lossDb} dB${sector}`;
    case 'distance':
      return `field strength at ${method.distanceM} m in free space${sector}`;
  }
}

export const cellName = ({ technology, pci }: Pick<Cell, 'technology' | 'pci'>): string =>
  `${technology.toUpperCase()} cell ${pci}`;

/** How the full-load level was found. */
export const LOAD_WORDS: Readonly<Record<LoadBounds['basis'], string>> = {
  'reference-signals': "Full load is worked out from the cell's reference signals and its traffic.",
  steady: 'The carrier is steady and fully occupied, so it is at full load.',
  stated: 'The station was stated to be at full load.',
  assumed:
    'The load is not known. A pass takes the carrier to be at full load, and a violation allows for an idle one.',
};

export const isBesideBlock = (window: MaskWindow, mask: readonly MaskWindow[]): boolean =>
  window.element !== 'in-block' &&
  mask.some(
    ({ element, lowHz, highHz }) => element === 'in-block' && (lowHz === window.highHz || highHz === window.lowHz),
  );

/** The windows that touch the block and have no verdict. With any, a station is only partly judged. */
export const unjudgedBesideBlock = (windows: readonly WindowResult[]): WindowResult[] =>
  windows.filter((window) => window.verdict === 'inconclusive' && isBesideBlock(window, windows));

/** Windows side by side that are alike, as one. */
export interface Run<Window> extends Range {
  first: Window;
  count: number;
}

export function foldRuns<Window extends Range>(
  windows: readonly Window[],
  alike: (a: Window, b: Window) => boolean,
): Run<Window>[] {
  const runs: Run<Window>[] = [];
  for (const window of windows) {
    const run = runs.at(-1);
    if (run && alike(run.first, window)) Object.assign(run, { highHz: window.highHz, count: run.count + 1 });
    else runs.push({ lowHz: window.lowHz, highHz: window.highHz, first: window, count: 1 });
  }
  return runs;
}

/** Folds each run of windows that were not covered. */
export const foldUncovered = (windows: readonly WindowResult[]): Run<WindowResult>[] =>
  foldRuns(windows, (a, b) => a.reason === 'not-covered' && b.reason === 'not-covered');

/** Intl.ListFormat would take longer to load than some commands take to run. */
const listed = (items: string[]): string =>
  items.length > 1 ? `${items.slice(0, -1).join(', ')} and ${items.at(-1)}` : items.join();

/** A few windows are named one by one; many are joined where they touch. */
export function listRanges(windows: readonly Range[]): string {
  const ranges: Range[] = [];
  for (const { lowHz, highHz } of windows) {
    const last = ranges.at(-1);
    if (windows.length > 4 && last?.highHz === lowHz) last.highHz = highHz;
    else ranges.push({ lowHz, highHz });
  }
  return `${listed(ranges.map(formatRange))} MHz`;
}

/** The gravest verdict; inconclusive only if nothing could be judged. */
export function overallVerdict(windows: readonly WindowResult[]): Verdict {
  return (
    (['violation', 'suspect', 'pass'] as const).find((verdict) =>
      windows.some((window) => window.verdict === verdict),
    ) ?? 'inconclusive'
  );
}

/** The plain conclusion about one station. */
export function conclusion(windows: readonly WindowResult[]): string {
  const having = (verdict: Verdict): WindowResult[] => windows.filter((window) => window.verdict === verdict);
  const over = (some: WindowResult[]): string => {
    const lead = gravestWindow(some);
    return `in ${listRanges(some)}, ${overWords(lead)}${some.length > 1 ? ` in ${listRanges([lead])}` : ''}`;
  };
  const [violations, suspects, passes, open] = [
    having('violation'),
    having('suspect'),
    having('pass'),
    having('inconclusive'),
  ];
  const measured = open.filter((window) => window.reason !== 'not-covered');
  const sentences = [
    violations.length > 0 && `Violation ${over(violations)}.`,
    suspects.length > 0 &&
      `Suspect emission ${over(suspects)}, ${suspects.some(({ reason }) => reason !== 'unattributed') ? 'not proven' : 'not tied to this station'}.`,
  ].filter(Boolean);
  if (sentences.length === 0 && passes.length === 0) {
    const reasons = [...new Set(measured.map((window) => window.reason))];
    return `Cannot tell: no window could be judged (${reasons.length > 0 ? reasons.join(', ') : 'none is covered'}).`;
  }
  const tally = [
    passes.length === 0
      ? 'No window passes'
      : `${counted(passes.length, 'window')} ${passes.length === 1 ? 'passes' : 'pass'}`,
    measured.length > 0 && `${measured.length} could not be judged`,
    open.length > measured.length &&
      `${open.length - measured.length} ${open.length - measured.length === 1 ? 'is' : 'are'} not covered`,
  ].filter((part) => part !== false);
  const beside = unjudgedBesideBlock(windows);
  const clear =
    beside.length > 0
      ? `Partly judged: no violation found, but no verdict beside the block, in ${listRanges(beside)}.`
      : 'No violation found.';
  return `${sentences.join(' ') || clear} ${listed(tally)}.`;
}

/** Each piece of advice, with the windows that it is for. */
export function adviceByCause(
  windows: readonly WindowResult[],
): { reason: Reason; advice: string; windows: WindowResult[] }[] {
  const groups = new Map<string, { reason: Reason; advice: string; windows: WindowResult[] }>();
  for (const window of windows) {
    const { advice, reason } = window;
    if (advice && reason)
      groups.set(advice, { reason, advice, windows: [...(groups.get(advice)?.windows ?? []), window] });
  }
  return [...groups.values()].sort((a, b) => +(a.reason === 'not-covered') - +(b.reason === 'not-covered'));
}
