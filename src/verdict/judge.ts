import { sumOver } from '../dsp/spectrum.js';
import { quantile } from '../dsp/statistics.js';
import { InputError } from '../errors.js';
import type { MaskWindow } from '../mask/mask.js';
import { fromDb, middleHz, type Range, round, toDb, widthHz } from '../units.js';
import { Attributor } from './attribution.js';
import { duringBursts } from './bursts.js';
import { findCarrier } from './carrier.js';
import { corrected } from './chain.js';
import { type Cause, doubt } from './doubts.js';
import { findBusyCells, fullLoad } from './full-load.js';
import { binsOf, complete, type FullObservation, meanOver, type Observation } from './observation.js';
import { findPath } from './path.js';
import { findScale, responseDb, type Scale, scaleWindow, type WindowScale } from './scale.js';
import { followEcho } from './shown-echo.js';
import type { JudgeOptions, Station, StationSignal, WindowResult } from './types.js';
import { DEFAULT_UNCERTAINTY_DB } from './uncertainty.js';

/** One station's view of an observation. */
interface Case {
  station: Station;
  uncertaintyDb: number;
  raw: FullObservation;
  /** With the chain's response taken out; for a terminal, during its bursts. */
  seen: FullObservation;
  burstsUnseen: boolean;
  isSilent: boolean;
  scale: Scale | undefined;
  attributor: Attributor;
}

const coverage = (observation: Observation, range: Range): number =>
  sumOver(observation, observation.power, range).coverage;

function isOverloaded(observation: Observation, range: Range): boolean {
  return observation.overloaded !== undefined && sumOver(observation, observation.overloaded, range).sum > 0;
}

/** Why the window has no level at all, if so. */
function obstacle({ station, raw, seen, scale, burstsUnseen, isSilent }: Case, window: Range): Cause | undefined {
  const { block } = station.mask;
  const { type } = station.method;
  const uncorrected = (range: Range): boolean => coverage(seen, range) < coverage(raw, range);
  if (coverage(raw, window) === 0) return 'unseen';
  if (isOverloaded(raw, window)) return 'clipped';
  if ((type === 'couplingLoss' || type === 'distance') && !Number.isFinite(raw.dbmOffsetDb?.(middleHz(window))))
    return 'receiver';
  if (uncorrected(window)) return 'chain';
  if (type !== 'relative') return isSilent ? 'silent' : undefined;
  if (isOverloaded(raw, block)) return 'blockClipped';
  if (coverage(raw, block) < 1) return 'blockUnseen';
  if (uncorrected(block)) return 'chain';
  if (!scale) return 'silent';
  return burstsUnseen ? 'burstsUnseen' : undefined;
}

/** The window's power, and the most that passes and the least that exceeds, all in the observation's unit. */
interface Balance {
  total: number;
  noise: number;
  artifact: number;
  passes: number;
  exceeds: number;
}

/** Why a window that was wholly measured neither passes nor exceeds. */
function undecided({ total, noise, artifact, passes, exceeds }: Balance): Cause {
  if (noise > passes && total < 4 * noise) return 'noise';
  if (total - artifact <= passes && artifact > total / 4) return 'artifact';
  if (total - noise > 1.2 * exceeds) return artifact > noise ? 'artifact' : 'noise';
  return total - noise <= passes && noise > total / 2 ? 'noise' : 'marginal';
}

function level(window: MaskWindow, power: number, addDb: number): Pick<WindowResult, 'eirpDbm' | 'marginDb'> {
  const eirpDbm = toDb(power) + addDb;
  if (!Number.isFinite(eirpDbm)) return { eirpDbm: null, marginDb: null };
  return {
    eirpDbm: round(eirpDbm, 2),
    marginDb: window.limitDbm === null ? null : round(window.limitDbm - round(eirpDbm, 2), 2),
  };
}

/** A window's result and, for a finding, the power that it rests on in each bin. */
type Decision = Partial<WindowResult> & { basis?: Float64Array };

function decide(the: Case, window: MaskWindow, { pass, accuse, echoDb }: WindowScale): Decision {
  const { seen, station } = the;
  const part = (values: Float64Array): number => sumOver(seen, values, window).sum;
  const whole = coverage(seen, window) === 1;
  const [total, noise] = [part(seen.power), part(seen.noise)];
  const floorDbm = toDb(noise) + pass.addDb;
  const measured = whole
    ? { ...level(window, total, pass.addDb), ...(Number.isFinite(floorDbm) && { floorDbm: round(floorDbm, 1) }) }
    : {};
  if (window.limitDbm === null) return measured;
  if (window.element === 'in-block' && station.method.type === 'relative') return { ...measured, ...doubt('assumed') };

  // A window narrower than its measurement bandwidth passes only under its share of the limit.
  const passes =
    fromDb(window.limitDbm - pass.uncertaintyDb - pass.addDb - pass.echoDb) * (widthHz(window) / window.bandwidthHz);
  const exceeds = fromDb(window.limitDbm + accuse.uncertaintyDb - accuse.addDb - accuse.echoDb);
  const uncertaintyDb = round(
    total < fromDb(window.limitDbm - pass.addDb) ? pass.uncertaintyDb : accuse.uncertaintyDb,
    1,
  );
  const doubted = (cause: Cause): Partial<WindowResult> => ({ ...measured, uncertaintyDb, ...doubt(cause) });
  // No power at all is a dead input, not a quiet band.
  if (total === 0) return doubted('unseen');
  if (whole && total <= passes)
    return the.burstsUnseen ? doubted('burstsUnseen') : { ...measured, uncertaintyDb, verdict: 'pass' };

  const found = the.attributor.attribute(window, exceeds);
  if (!found)
    return doubted(whole ? undecided({ total, noise, artifact: part(seen.artifact), passes, exceeds }) : 'partlySeen');
  if ('cause' in found) return doubted(whole ? found.cause : 'partlySeen');
  if (seen.peakDetector) return doubted('peak');
  return {
    ...measured,
    ...level(
      window,
      Math.max(found.power ?? total - noise, found.emission.power),
      accuse.addDb + (found.reason === 'unattributed' ? 0 : echoDb),
    ),
    leastDbm: round(toDb(found.emission.power) + accuse.addDb + accuse.echoDb, 1),
    uncertaintyDb: round(accuse.uncertaintyDb, 1),
    verdict: found.reason === 'unattributed' ? 'suspect' : 'violation',
    reason: found.reason,
    emission: found.emission.range,
    confirmed: false,
    basis: found.basis,
  };
}

function attention(observation: Observation, window: Range): Pick<WindowResult, 'revisitS' | 'observedShare'> {
  const { revisitS, observedS, elapsedS } = observation;
  if (!revisitS || !observedS || !elapsedS || coverage(observation, window) < 1) return {};
  return {
    revisitS: round(quantile(revisitS.subarray(...binsOf(observation, window)), 1), 2),
    observedShare: round(Math.min(1, meanOver(observation, observedS, window) / elapsedS), 4),
  };
}

function judgeWindow(the: Case, window: MaskWindow): WindowResult & Decision {
  const blank = {
    ...window,
    eirpDbm: null,
    marginDb: null,
    verdict: null,
    reason: null,
    ...attention(the.raw, window),
  };
  const cause = obstacle(the, window);
  if (cause || !the.scale) return window.limitDbm === null ? blank : { ...blank, ...doubt(cause ?? 'silent') };
  return { ...blank, ...decide(the, window, scaleWindow(the.seen, the.station, the.scale, window, the.uncertaintyDb)) };
}

function checkArguments({ method, antennas = 1 }: Station, uncertaintyDb: number): void {
  if (!(Number.isInteger(antennas) && antennas >= 1))
    throw new InputError(`${antennas} antennas is not a whole number from 1 up`);
  if (!(uncertaintyDb >= 0 && Number.isFinite(uncertaintyDb)))
    throw new InputError(`an uncertainty of ${uncertaintyDb} dB is not 0 or more`);
  const { type, ...figures } = method;
  if (!Object.values(figures).every(Number.isFinite) || (method.type === 'distance' && method.distanceM <= 0)) {
    throw new InputError(`the ${type} method needs a finite figure, and a distance must be over 0`);
  }
}

/** A station's verdicts, and its spectrum as EIRP. */
export interface Judgement {
  windows: WindowResult[];
  signal: StationSignal;
  /** For each window that is a finding, the power that it rests on in each bin, if that is not all of it. */
  bases: (Float64Array | undefined)[];
  /** The observation with the chain taken out, and what to add to it for the EIRP per antenna, if that is known. */
  spectrum: FullObservation;
  eirpOffsetDb: number | undefined;
}

export function judgeStation(observation: Observation, station: Station, options: JudgeOptions = {}): Judgement {
  const { uncertaintyDb = DEFAULT_UNCERTAINTY_DB, chain = {} } = options;
  checkArguments(station, uncertaintyDb);
  const { block, terminal } = station.mask;
  const raw = complete(observation);
  const flat = corrected(raw, responseDb(raw, station.method, chain));
  const bursts = terminal ? duringBursts(flat, block) : flat;
  const seen = bursts ?? flat;
  const carrier = isOverloaded(raw, block) ? undefined : findCarrier(seen, block);
  const cells = carrier && !terminal ? findBusyCells(seen, block) : [];
  const path = carrier && findPath(seen, carrier, cells);
  const load = carrier && !terminal ? fullLoad(seen, block, carrier, cells, path?.gain) : undefined;
  const attributor = new Attributor(seen, station, carrier, path);
  const echo = carrier && path && attributor.shoulder && followEcho(seen, carrier, path, attributor.shoulder.tied);
  const scale = findScale(seen, station, carrier, load, { depth: path?.depth ?? 1, echo });
  const isSilent = !carrier && !isOverloaded(raw, block) && coverage(seen, block) === 1;
  const the = { station, uncertaintyDb, raw, seen, burstsUnseen: !bursts, isSilent, scale, attributor };
  const scaled = scale && (station.method.type !== 'relative' || coverage(seen, block) === 1);
  const decided = station.mask.windows.map((window) => judgeWindow(the, window));
  return {
    windows: decided.map(({ basis: _basis, ...window }) => window),
    signal: {
      heard: carrier !== undefined || (isOverloaded(raw, block) || coverage(seen, block) < 1 ? null : false),
      searched: false,
      cell: null,
      otherPcis: [],
      load: load ? { basis: 'assumed', lowDb: round(toDb(load.seen), 1), highDb: round(toDb(load.possible), 1) } : null,
    },
    bases: decided.map(({ basis }) => basis),
    spectrum: seen,
    eirpOffsetDb: scaled ? scale.highDb - toDb(station.antennas ?? 1) : undefined,
  };
}

/** Judges every window of the station's mask. A plain spectrum will do as the observation. */
export function judge(observation: Observation, station: Station, options: JudgeOptions = {}): WindowResult[] {
  return judgeStation(observation, station, options).windows;
}
