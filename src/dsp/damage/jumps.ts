// Changes of the whole spectrum that no transmitter makes: it moves, is mirrored, or changes level noise and all.
import { toDb } from '../../units.js';
import { USABLE_SHARE } from '../snapshot.js';
import { median, quantile, sum } from '../statistics.js';

/** A subband has come or gone when it changes by this ratio, and holds a signal when it is so far over the noise. */
const CHANGE = 5;

/** A steady subband's least power in a slice stays within this ratio of its mean. */
const SCATTER = 3;

/** The noise is read at this quantile of the subbands. */
const NOISE_QUANTILE = 0.1;

/** The narrowest carrier of a base station in these bands is 4.3 MHz wide. Narrower signals may hop as they like. */
const CARRIER_HZ = 4e6;

/** Traffic is dealt out anew each millisecond. One side of a jump must be steady for longer, and so must what follows. */
const STEADY_S = 2.5e-3;

/** A change that is not known to be a jump after so long is traffic: it is the period of an NR sync block. */
const LONGEST_TRIAL_S = 0.02;

/** A smaller step of gain is within the uncertainty of a verdict. Signals and noise must agree on it to the second. */
const GAIN = { leastRatio: 2, agreement: 1.2 };

/** A slice with less than this share of the usual power says little about where a carrier is. */
const FADED_SHARE = 0.25;

/** A changed spectrum is explained if no more than this share of its signals is out of place. */
const MISFIT_SHARE = 0.1;

/** What the subbands of some slices held. */
export interface Steady {
  seconds: number;
  least: Float32Array;
  mean: Float32Array;
  /** The range of the slices' noise. */
  leastNoise: number;
  mostNoise: number;
}

export interface Ends {
  first: Steady;
  last: Steady;
}

interface Jump {
  kind: 'retuned' | 'swapped' | 'gain';
  /** How far the tuning rose in hertz, if that can be told, or the gain in decibels. */
  size?: number;
}

type Departure = 'lack' | 'rise' | 'fall';

/** What has come since a slice departed from the steady spectrum. That slice may hold some of both, and is kept apart. */
interface Trial {
  departure: Departure;
  atS: number;
  opening: Steady;
  after?: Steady;
  dueS: number;
}

/** The subbands that the receiver's filter leaves alone, as [first, end). */
function usable({ length }: Float32Array): [first: number, end: number] {
  const edge = Math.ceil((length * (1 - USABLE_SHARE)) / 2);
  return [edge, length - edge];
}

const noiseOf = (subbands: Float32Array): number => quantile(subbands.subarray(...usable(subbands)), NOISE_QUANTILE);

/** How many subbands of `a` are far over `b`, and over its neighbours: an edge may fall on either side of a border. */
function countOver(a: Float32Array, b: Float32Array, shift = 0, ratio = CHANGE): number {
  const [first, end] = usable(a);
  let count = 0;
  for (let at = Math.max(first, first - shift); at < Math.min(end, end - shift); at++) {
    const level = a[at] / ratio;
    if (level > b[at + shift] && level > b[at + shift - 1] && level > b[at + shift + 1]) count++;
  }
  return count;
}

/** Whether a subband holds a signal wider than a tone. */
const holdsSignal = (subbands: Float32Array, at: number, noise: number): boolean =>
  subbands[at] > CHANGE * noise && subbands[at - 1] > CHANGE * noise && subbands[at + 1] > CHANGE * noise;

function signalsOf(subbands: Float32Array, noise = noiseOf(subbands), most = subbands.length): number[] {
  const [first, end] = usable(subbands);
  const signals: number[] = [];
  for (let at = first; at < end && signals.length < most; at++) if (holdsSignal(subbands, at, noise)) signals.push(at);
  return signals;
}

/** By how many subbands the signals have risen, if one shift explains them all. */
function shiftOf(before: Steady, after: Steady, leastSubbands: number): number | undefined {
  const [signals, later] = [signalsOf(before.mean), new Set(signalsOf(after.mean))];
  let best: { shift: number; misfit: number } | undefined;
  for (let shift = 1 - before.mean.length; shift < before.mean.length; shift++) {
    const moved = signals.filter((at) => later.has(at + shift));
    if (moved.length < leastSubbands) continue;
    const astray = countOver(before.least, after.mean, shift) + countOver(after.least, before.mean, -shift);
    if (astray > MISFIT_SHARE * moved.length) continue;
    const misfit = astray - moved.length;
    if (!best || misfit < best.misfit) best = { shift, misfit };
  }
  if (!best) return undefined;
  const astrayInPlace = countOver(before.least, after.mean) + countOver(after.least, before.mean);
  const { shift } = best;
  const astray = countOver(before.least, after.mean, shift) + countOver(after.least, before.mean, -shift);
  return astray < astrayInPlace / 2 ? shift : undefined;
}

/** With one value lost, Q is taken for I and the next I for Q. That mirrors cos²(π f / rate) of each signal. */
function slipped(subbands: Float32Array): Float32Array {
  const { length } = subbands;
  return subbands.map((power, at) => {
    const kept = Math.cos((Math.PI * (at + 0.5)) / length) ** 2;
    return kept * power + (1 - kept) * subbands[length - 1 - at];
  });
}

/** Whether `after` is `before` with I and Q out of step, which it is not as it stands. */
function isSlip(before: Steady, after: Steady): boolean {
  const astray = (least: Float32Array, mean: Float32Array): number =>
    countOver(least, after.mean, 0, SCATTER) + countOver(after.least, mean, 0, SCATTER);
  return astray(slipped(before.least), slipped(before.mean)) === 0 && countOver(before.least, after.mean) > 0;
}

/** Whether the edge of some signal is where it was. */
function keepsAnEdge(before: Steady, after: Steady): boolean {
  const [first, end] = usable(before.mean);
  const falls = ({ mean }: Steady, at: number, side: number): boolean =>
    Math.min(mean[at], mean[at - side], mean[at - 2 * side]) > CHANGE * mean[at + 2 * side];
  for (let at = first + 1; at < end - 1; at++)
    if ([1, -1].some((side) => falls(before, at, side) && falls(after, at, side))) return true;
  return false;
}

/** The ratio by which the noise and the signals changed alike. */
function gainRatio(before: Steady, after: Steady): number | undefined {
  if (after.leastNoise < before.mostNoise * GAIN.agreement && after.mostNoise > before.leastNoise / GAIN.agreement)
    return undefined;
  const ratio = noiseOf(after.mean) / noiseOf(before.mean);
  const signals = signalsOf(before.mean);
  if (signals.length === 0 || !(Math.max(ratio, 1 / ratio) >= GAIN.leastRatio)) return undefined;
  // Traffic moves the mean, and leaves the least where it is.
  const agrees = (key: 'least' | 'mean'): boolean => {
    const error = median(signals.map((at) => after[key][at] / before[key][at])) / ratio;
    return Math.max(error, 1 / error) < GAIN.agreement;
  };
  // One carrier's traffic can lift its own regrowth with it, but leaves the other carriers where they were.
  const unmoved = signals.filter((at) => Math.abs(toDb(after.mean[at] / before.mean[at])) < Math.abs(toDb(ratio)) / 2);
  return (agrees('mean') || agrees('least')) && unmoved.length <= MISFIT_SHARE * signals.length ? ratio : undefined;
}

/** What happened between two stretches that follow each other, if it was no transmitter's doing. */
export function jumpBetween(before: Steady, after: Steady, sampleRateHz: number): Jump | undefined {
  if (Math.max(before.seconds, after.seconds) < STEADY_S) return undefined;
  const subbandHz = sampleRateHz / before.mean.length;
  // Each edge of a signal costs it a subband or two.
  const carrierSubbands = CARRIER_HZ / subbandHz - 4;
  if (signalsOf(before.mean).length < carrierSubbands) return undefined;
  const isLong = Math.min(before.seconds, after.seconds) >= STEADY_S;
  const ratio = isLong ? gainRatio(before, after) : undefined;
  if (ratio) return { kind: 'gain', size: toDb(ratio) };
  const [gone, come] = [countOver(before.least, after.mean), countOver(after.least, before.mean)];
  if (gone + come === 0) return undefined;
  if (isSlip(before, after) || isSlip(after, before)) return { kind: 'swapped' };
  if (gone === 0 || come === 0) return undefined;
  // A retune by a whole number of blocks may put another carrier's edge in the same place. That takes longer to believe.
  const isAnchored = keepsAnEdge(before, after);
  if (isAnchored && !isLong) return undefined;
  const shift = shiftOf(before, after, isLong ? carrierSubbands / 2 : carrierSubbands);
  if (shift) return { kind: 'retuned', size: -shift * subbandHz };
  const isReplaced = isLong && gone * subbandHz >= CARRIER_HZ - 2 * subbandHz && !isAnchored;
  return isReplaced ? { kind: 'retuned' } : undefined;
}

/** Whether all that was always on the air in one stretch is in its place in a later one. */
export const holdsAllOf = (later: Steady, earlier: Steady): boolean =>
  countOver(earlier.least, later.mean, 0, SCATTER) === 0;

/** Adds `more` to `steady`, in place. */
function extend(steady: Steady | undefined, more: Steady): Steady {
  if (!steady) return { ...more, least: more.least.slice(), mean: more.mean.slice() };
  const { least, mean } = steady;
  steady.seconds += more.seconds;
  const weight = more.seconds / steady.seconds;
  for (let at = 0; at < least.length; at++) {
    if (more.least[at] < least[at]) least[at] = more.least[at];
    mean[at] += weight * (more.mean[at] - mean[at]);
  }
  steady.leastNoise = Math.min(steady.leastNoise, more.leastNoise);
  steady.mostNoise = Math.max(steady.mostNoise, more.mostNoise);
  return steady;
}

/** How a slice differs from the steady spectrum, if it does: it lacks what was always there, or has another noise. */
function departure(steady: Steady, slice: Steady): Departure | undefined {
  if (countOver(steady.least, slice.mean) > 0) return 'lack';
  if (slice.leastNoise > steady.mostNoise * GAIN.agreement) return 'rise';
  return slice.mostNoise < steady.leastNoise / GAIN.agreement ? 'fall' : undefined;
}

function carriesOn({ departure: way, opening, after = opening }: Trial, steady: Steady, slice: Steady): boolean {
  const now = departure(steady, slice);
  if (way === 'lack') return now === 'lack' || now === 'fall';
  return now === way || (now === 'lack' && countOver(after.least, slice.mean) === 0);
}

/** Whether a slice shows the same with little of its power, as one does that a burst fills only in part. */
const isFaded = (steady: Steady, slice: Steady): boolean =>
  sum(slice.mean) < FADED_SHARE * sum(steady.mean) &&
  slice.mostNoise > steady.leastNoise / GAIN.agreement &&
  countOver(slice.mean, steady.mean) === 0;

/** Follows a stream slice by slice. Only what has been on the air without a break can be seen to move. */
export class JumpFinder {
  private first: Steady | undefined;
  private steady: Steady | undefined;
  /** The last slice waits, since a jump that the next one shows may have begun in it. */
  private waiting: Steady | undefined;
  private trial: Trial | undefined;
  /** The stretches on both sides of each jump go on growing. So does the most that the noise has swung within one. */
  private jumps: { before: Steady; after: Steady; atS: number }[] = [];
  private swingDb = 0;

  constructor(
    private readonly sampleRateHz: number,
    private readonly onJump: (jump: Jump, atS: number) => void,
  ) {}

  offer(subbands: Float32Array, atS: number, seconds: number): void {
    if (USABLE_SHARE * this.sampleRateHz < CARRIER_HZ) return;
    const noise = noiseOf(subbands);
    // An empty spectrum looks the same at any tuning.
    if (signalsOf(subbands, noise, 1).length === 0) return;
    const copy = subbands.slice();
    const slice = { seconds, least: copy, mean: copy, leastNoise: noise, mostNoise: noise };
    const { steady, trial } = this;
    const present = trial ? (trial.after ?? trial.opening) : steady;
    if (present && isFaded(present, slice)) return;
    if (trial && steady && !carriesOn(trial, steady, slice)) {
      // After a long while, even a brief absence of what was always there is worth a look.
      const isJump = steady.seconds >= 2 * STEADY_S && this.look(trial.after ?? trial.opening, trial.atS);
      // A lone slice before another change is where that began.
      if (isJump || (!trial.after && departure(steady, slice))) this.trial = undefined;
      this.endTrial(false);
    }
    if (this.trial) this.goOn(this.trial, slice);
    else this.follow(slice, atS);
  }

  /** Starts anew. Returns the spectrum at each end, for `jumpBetween` this stream and the ones beside it. */
  finish(): Ends | undefined {
    this.endTrial(true);
    const { first, steady, swingDb } = this;
    // Traffic can look like a jump for some milliseconds, but not against all that came before and after.
    const jumps = this.jumps
      .flatMap(({ before, after, atS }) => {
        const jump = jumpBetween(before, after, this.sampleRateHz);
        return jump ? { jump, atS } : [];
      })
      // Where the floor is an amplifier's residue, traffic moves it with the signals, as the gain does, but all the time.
      .filter(({ jump: { kind, size = 0 } }) => kind !== 'gain' || Math.abs(size) > swingDb);
    for (const { jump, atS } of jumps) this.onJump(jump, atS);
    this.first = this.steady = this.waiting = undefined;
    [this.jumps, this.swingDb] = [[], 0];
    if (first && jumps.length > 0) return steady && { first, last: steady };
    const whole = steady && extend(first, steady);
    return whole && { first: whole, last: whole };
  }

  private follow(slice: Steady, atS: number): void {
    const { steady, waiting } = this;
    const way = steady && departure(steady, slice);
    if (way) this.trial = { departure: way, atS, opening: slice, dueS: STEADY_S };
    else if (waiting || !steady) this.steady = extend(steady, waiting ?? slice);
    this.waiting = steady && !way ? slice : undefined;
  }

  /** Tries the change each time that it has lasted twice as long. */
  private goOn(trial: Trial, slice: Steady): void {
    trial.after = extend(trial.after, slice);
    if (trial.after.seconds < trial.dueS) return;
    trial.dueS *= 2;
    // Against a spectrum that was only glimpsed, waiting shows no more.
    const isLast = trial.dueS > LONGEST_TRIAL_S || (this.steady?.seconds ?? 0) < STEADY_S;
    if (!this.accept(trial.after, trial.atS) && isLast) this.endTrial(false);
  }

  private look(after: Steady, atS: number): boolean {
    const { steady: before } = this;
    const isJump = !!before && !!jumpBetween(before, after, this.sampleRateHz);
    if (isJump) this.jumps.push({ before, after, atS });
    return isJump;
  }

  private accept(after: Steady, atS: number): boolean {
    const next = extend(undefined, after);
    if (!this.look(next, atS)) return false;
    this.first ??= this.steady;
    this.steady = next;
    this.trial = undefined;
    return true;
  }

  /** A change that is cut short by the end of the stream has not had the time to prove steady, and is tried as it is. */
  private endTrial(isCutShort: boolean): void {
    if (!this.trial) return;
    const { opening, after = opening, atS } = this.trial;
    if (isCutShort && this.accept(after, atS)) return;
    this.steady = extend(this.steady, after);
    this.swingDb = Math.max(this.swingDb, toDb(this.steady.mostNoise / this.steady.leastNoise));
    this.trial = undefined;
  }
}
