// A verdict's working as steps that can be followed with a calculator. How they are laid out is up to the caller.
import { formatMHz, formatRange, fromDb, round, toDb, widthHz } from '../units.js';
import type {
  Comparison,
  Declined,
  EvidenceName,
  Method,
  TermName,
  WindowResult,
  WorkedBound,
  Working,
} from '../verdict/types.js';
import { BUDGET_WORDS, DECLINED_WORDS, EVIDENCE_WORDS, termWords } from './evidence.js';
import { secondsWords } from './times.js';
import { bandwidthWords, counted, decimal, foldRuns } from './verdicts.js';

/** A line of a sum: `+` and `-` act on the running total, and `=` shows it. A line without a sign starts one. */
interface Step {
  sign: '' | '+' | '-' | '=';
  label: string;
  /** In the window's unit of power. */
  linear?: string;
  db?: string;
  /** That of `db`. */
  unit?: string;
}

export interface Section {
  heading: string;
  steps: Step[];
  remarks: string[];
}

export interface Explanation {
  title: string;
  sections: Section[];
}

/** What the working does not say itself. `unit` is that of the source's levels. */
export interface Setting {
  method: Method;
  antennas?: number;
  unit: string;
}

/** A window, with the level of one unit of its linear powers. */
interface Sheet extends Required<Setting> {
  window: WindowResult;
  working: Working;
  unitDb: number;
}

type Side = WorkedBound['side'];

export const WORKING_LEGEND = [
  'Each window has its own unit of linear power: a level in dB is 10 log of the power, plus the level of that unit.',
  'Down to a bound the signs apply to the linear powers, and from there on to the levels.',
  'Powers are kept to five digits and levels to 0.01 dB, so a sum may be out in its last digit.',
];

const SIDE_WORDS: Readonly<Record<Side, string>> = { most: 'at most', least: 'at least' };

/** Three figures that are each rounded to 0.01 dB differ by less than this from their sum. */
const ROUNDING_DB = 0.02;

/** A bound that is under this share of what it was measured from has few of its five digits left. */
const LEAST_SHARE = 1e-3;

const fixed = (value: number): string => round(value, 2).toFixed(2);
const linear = ({ unitDb }: Sheet, power: number): string => fixed(power / fromDb(unitDb));
const inDb = (sign: Step['sign'], label: string, db: number, unit = 'dB'): Step => ({
  sign,
  label,
  db: fixed(db),
  unit,
});

function inPower(sheet: Sheet, sign: Step['sign'], label: string, power: number): Step {
  return {
    ...(power > 0 ? inDb(sign, label, toDb(power), sheet.unit) : { sign, label }),
    linear: linear(sheet, power),
  };
}

/** The bound that was held against the limit. A lower bound of zero never is, so the nearest to one stands in. */
function boundOn(side: Side, working: Working): WorkedBound | undefined {
  const bounds = working.bounds.filter((bound) => bound.side === side);
  const centre = ({ measured, terms }: WorkedBound): number => Object.values(terms).reduce((a, b) => a + b, measured);
  return (
    bounds.find(({ evidence }) => evidence === working[side]?.evidence) ??
    bounds.sort((a, b) => centre(b) - centre(a))[0]
  );
}

function decidingBounds({ verdict }: WindowResult, working: Working): WorkedBound[] {
  const sides: Side[] = verdict === 'pass' ? ['most'] : verdict === 'inconclusive' ? ['most', 'least'] : ['least'];
  return sides.flatMap((side) => boundOn(side, working) ?? []);
}

/** The power of ten that puts the smallest bound between 10 and 100. */
function unitDbOf({ received }: Working, bounds: readonly WorkedBound[]): number {
  const powers = [
    received,
    ...bounds.map(({ bound, measured }) => (bound > 0 ? Math.max(bound, LEAST_SHARE * measured) : measured)),
  ];
  const smallest = Math.min(...powers.filter((power) => power > 0));
  return Number.isFinite(smallest) ? 10 * Math.floor(Math.log10(smallest)) - 10 : 0;
}

function budgetSection(sheet: Sheet): Section {
  const { working, unit, unitDb } = sheet;
  const terms = Object.entries(BUDGET_WORDS).map(([name, words]): Step => {
    const [low, high] = working.budget[name as keyof Working['budget']];
    const levels = `${low > 0 ? fixed(toDb(low)) : 'up'} to ${fixed(toDb(high))}`;
    return {
      sign: '',
      label: `of which ${words}`,
      linear: high > 0 ? `${linear(sheet, low)} to ${linear(sheet, high)}` : fixed(0),
      ...(high > 0 && { db: levels, unit }),
    };
  });
  return {
    heading: `The site's budget, with a power of 1 for ${unitDb} ${unit}`,
    steps: [inPower(sheet, '', 'received', working.received), ...terms],
    remarks: [],
  };
}

function boundSteps(sheet: Sheet, { evidence, side, measured, terms, standardError, bound }: WorkedBound): Step[] {
  const { sigmas, linearityDb } = sheet.working;
  const termSteps = Object.entries(terms).map(([name, power]) =>
    inPower(sheet, power < 0 ? '-' : '+', termWords(name as TermName, evidence, linearityDb), Math.abs(power)),
  );
  const errors = `${sigmas} standard errors of ${linear(sheet, standardError)}`;
  return [
    inPower(sheet, '', 'measured', measured),
    ...termSteps,
    inPower(sheet, side === 'most' ? '+' : '-', errors, sigmas * standardError),
    inPower(sheet, '=', bound > 0 ? 'bound' : 'bound, which is never under 0', bound),
  ];
}

function scaleSteps({ method, antennas, unit }: Sheet, side: Side, { scaleDb, fullLoadDb }: Comparison): Step[] {
  if (method.type === 'offset') return [inDb('+', 'the stated offset', scaleDb)];
  if (method.type === 'couplingLoss')
    return [
      inDb('+', "calibration, to dBm at the receiver's input", scaleDb - method.lossDb),
      inDb('+', 'the stated coupling loss', method.lossDb),
    ];
  if (method.type === 'distance') {
    const pathDb = 2 * toDb(method.distanceM) - 104.77;
    return [
      inDb('+', 'calibration and antenna factor, to dBµV/m', scaleDb - pathDb),
      inDb('+', `free space: 20 log ${method.distanceM} m - 104.77`, pathDb),
    ];
  }
  const loadDb = fullLoadDb ?? Number.NaN;
  const restDb = scaleDb - (method.eirpDbm + toDb(antennas) - loadDb);
  return [
    inDb('+', 'the stated EIRP of one antenna', method.eirpDbm, 'dBm'),
    inDb('+', `all antennas together: 10 log ${antennas}`, toDb(antennas)),
    inDb('-', `the block at full load, at its ${side === 'most' ? 'lowest' : 'highest'}`, loadDb, unit),
    ...(Math.abs(restDb) > ROUNDING_DB ? [inDb('+', "the antenna factor here, less the block's", restDb)] : []),
  ];
}

function shareSteps({ window, antennas }: Sheet, side: Side, { shareDb }: Comparison): Step[] {
  const isPerAntenna = window.per === 'antenna';
  if (side === 'least' && isPerAntenna) return [inDb('-', `one antenna's equal share: 10 log ${antennas}`, -shareDb)];
  const why = isPerAntenna ? 'one may send it all' : `the limit is per ${window.per}`;
  const widening = `to the limit's bandwidth: 10 log (${formatMHz(window.bandwidthHz)} / ${formatMHz(widthHz(window))} MHz)`;
  return [inDb('-', `no antenna share: ${why}`, 0), ...(shareDb === 0 ? [] : [inDb('+', widening, shareDb)])];
}

/** The EIRP with the uncertainty on its side. */
const guardedDbm = (side: Side, { eirpDbm, uncertainty }: Comparison): number =>
  round(eirpDbm + (side === 'most' ? uncertainty.totalDb : -uncertainty.totalDb), 2);

function eirpSteps(sheet: Sheet, side: Side, comparison: Comparison): Step[] {
  const { limitDbm, bandwidthHz, per } = sheet.window;
  const { setUpDb, pathDb, gainDb, totalDb } = comparison.uncertainty;
  const parts = `√(set-up ${fixed(setUpDb)}² + path ${fixed(pathDb)}² + gain ${fixed(gainDb)}²)`;
  return [
    ...scaleSteps(sheet, side, comparison),
    ...shareSteps(sheet, side, comparison),
    inDb('=', `EIRP, ${SIDE_WORDS[side]}`, comparison.eirpDbm, 'dBm'),
    inDb(side === 'most' ? '+' : '-', `uncertainty: ${parts}`, totalDb),
    inDb('=', 'to hold against the limit', guardedDbm(side, comparison), 'dBm'),
    inDb('', `the limit, per ${per} in ${bandwidthWords(bandwidthHz)}`, limitDbm ?? Number.NaN, 'dBm'),
  ];
}

function comparisonWords({ window, working }: Sheet, { side, tied }: WorkedBound): string {
  const { verdict, limitDbm } = window;
  const comparison = working[side];
  if (!comparison)
    return side === 'least' ? 'Nothing is left, so this shows no violation.' : 'There is nothing to scale to EIRP.';
  const dbm = guardedDbm(side, comparison);
  // The verdict was drawn before rounding.
  const isOver = verdict === 'violation' || (verdict !== 'pass' && dbm > (limitDbm ?? Number.NaN));
  const stands = `${fixed(dbm)} dBm is ${isOver ? 'over' : 'not over'} the limit of ${limitDbm} dBm`;
  if (verdict === 'pass' || verdict === 'violation') return `${stands}: ${verdict}.`;
  if (isOver === (side === 'most')) return `${stands}, so this shows no ${isOver ? 'pass' : 'violation'}.`;
  if (tied === false) return `${stands}, but nothing ties it to the station.`;
  return `${stands}, but that is not enough here. ${window.advice ?? window.note ?? ''}`.trim();
}

/** A suspect rests on the best estimate, of which the working holds no steps. */
function suspicionWords({ window, antennas }: Sheet): string {
  const by =
    antennas > 1 && window.per === 'antenna'
      ? ', and by more than the uncertainty if one antenna sends it all'
      : ' by more than the uncertainty';
  return `The best estimate, ${fixed(window.eirpDbm ?? Number.NaN)} dBm, is over the limit${by}: suspect.`;
}

function boundSection(sheet: Sheet, bound: WorkedBound): Section {
  const { evidence, side, tied } = bound;
  const { window, working } = sheet;
  const comparison = working[side];
  return {
    heading: `${side === 'most' ? 'Upper' : 'Lower'} bound${tied === false ? ', not tied to the station' : ''}, by ${evidence}: ${EVIDENCE_WORDS[evidence]}`,
    steps: [...boundSteps(sheet, bound), ...(comparison ? eirpSteps(sheet, side, comparison) : [])],
    remarks: [comparisonWords(sheet, bound), ...(window.verdict === 'suspect' ? [suspicionWords(sheet)] : [])],
  };
}

function otherSection(sheet: Sheet, shown: readonly WorkedBound[]): Section {
  const { bounds, declined } = sheet.working;
  const reasons = Object.entries(declined) as [EvidenceName, Declined][];
  return {
    heading: shown.length > 0 ? 'Other evidence' : 'No evidence gives a bound',
    steps: bounds
      .filter((bound) => !shown.includes(bound))
      .map(({ evidence, side, tied, bound }) =>
        inPower(
          sheet,
          '',
          `${evidence}: ${SIDE_WORDS[side]}${tied === false ? ', not tied to the station' : ''}`,
          bound,
        ),
      ),
    remarks: [...new Set(reasons.map(([, why]) => why))].map((why) => {
      const names = reasons.flatMap(([name, its]) => (its === why ? name : []));
      return `${names.join(', ')}: no bound; ${DECLINED_WORDS[why]}`;
    }),
  };
}

/** Nothing for a window without working. */
export function explainWindow(window: WindowResult, setting: Setting): Explanation | undefined {
  const { working, verdict, reason, spanS } = window;
  if (!working) return undefined;
  const shown = decidingBounds(window, working);
  const sheet = { ...setting, antennas: setting.antennas ?? 1, window, working, unitDb: unitDbOf(working, shown) };
  return {
    title: `${formatRange(window)} MHz: ${verdict}${reason ? ` (${reason})` : ''}${spanS ? `, on ${secondsWords(spanS)} of evidence` : ''}`,
    sections: [budgetSection(sheet), ...shown.map((bound) => boundSection(sheet, bound)), otherSection(sheet, shown)],
  };
}

/** By how much the noise alone keeps a window from passing. */
const drownedByDb = ({ reason, floorDbm, limitDbm }: WindowResult): number =>
  reason === 'noise-floor' && floorDbm !== undefined && limitDbm !== null ? floorDbm - limitDbm : 0;

/** Each window that has working. A run in which the noise alone is over the limit gets one line. */
export function explainWindows(windows: readonly WindowResult[], setting: Setting): Explanation[] {
  const runs = foldRuns(windows, (a, b) => drownedByDb(a) > 0 && drownedByDb(b) > 0);
  return runs.flatMap(({ first, count, ...range }) => {
    if (count === 1) return explainWindow(first, setting) ?? [];
    const start = windows.indexOf(first);
    const leastDb = Math.min(...windows.slice(start, start + count).map(drownedByDb));
    return {
      title: `${formatRange(range)} MHz: inconclusive (noise-floor). In ${counted(count, 'window')} the noise alone is ${decimal(leastDb)} dB or more over the limit, so none can pass.`,
      sections: [],
    };
  });
}
