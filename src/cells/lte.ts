// The LTE cells on one frequency.
import { type Channel, channel, type Signal } from '../dsp/channel.js';
import { dot, sum } from '../dsp/statistics.js';
import type { Detection } from './detection.js';
import { lock, ownOffsetHz, type PortPower, powerOf, readPort, ringPower, sigmasOf } from './lte-reference.js';
import { LTE_BANDWIDTHS, LTE_FRAME, LTE_GROUPS, LTE_PSS, LTE_SYNC_SUBCARRIERS, lteSss } from './lte-sequences.js';
import {
  BASE_SPACING_HZ,
  fits,
  modulo,
  PREFIX_SHARE,
  realSequence,
  SUBCARRIERS_PER_BLOCK,
  symbolStartS,
} from './ofdm.js';
import type { Lead } from './scan.js';
import { cancelSync, equalisedSss, matched, pssTimes } from './sync.js';
import { lteTraffic } from './traffic.js';

/** The sync signals are read at 1.92 MS/s, where half a frame is this many samples. */
const SIZE = 128;
const HALF_FRAME = 9600;
const SSS_LEAD = Math.round(SIZE * (1 + PREFIX_SHARE));
const SYNC_PASS_HZ = 1e6;

/** In so little time, a clock that is 100 ppm out moves PSS by no more than its own width. */
const FIRST_LOOK_S = 0.0102;

const TIMES_PER_PSS = 3;
const GUESSES_PER_ROUND = 5;
const MOST_CELLS = 8;

/**
 * In standard deviations. The best of 336 wrong SSS scores about 3, so SSS only nominates. The reference elements
 * decide: chance passes 5 once in 3 million tries, and a search makes some tens.
 */
const SIGMAS = { firstSss: 4.5, sss: 3, cell: 5, part: 4 };

/** This share of a channel's rate is passed, which leaves a short filter. */
const PASS_SHARE = 0.72;

interface Guess {
  pci: number;
  /** The sample of the first PSS, and the half of the frame that it lies in. */
  start: number;
  half: number;
  sigmas: number;
}

const sssTables: Int8Array[][] = [];

/** The samples at which PSS starts, for as long as it and its SSS are whole. */
const occurrences = (sync: Channel, first: number): { start: number; index: number }[] =>
  Array.from({ length: Math.ceil(sync.count / HALF_FRAME) }, (_, index) => ({
    start: first + index * HALF_FRAME,
    index,
  })).filter(({ start }) => fits(sync, start - SSS_LEAD, SSS_LEAD + SIZE));

function guessesAt(sync: Channel, place: number, start: number): Guess[] {
  const halves = [0, 1].map(() => new Float32Array(2 * LTE_SYNC_SUBCARRIERS.length));
  for (const one of occurrences(sync, start)) {
    equalisedSss(sync, SIZE, LTE_PSS[place], one.start, one.start - SSS_LEAD).forEach((value, at) => {
      halves[one.index & 1][at] += value;
    });
  }
  const deviation = Math.sqrt(sum(halves.map((half) => dot(half, half))) / 2);
  return Array.from({ length: LTE_GROUPS }, (_, group) => 3 * group + place).flatMap((pci) => {
    sssTables[pci] ??= [lteSss(pci, 0), lteSss(pci, 1)];
    return [0, 1].map((half) => {
      const total = matched(halves[0], sssTables[pci][half])[0] + matched(halves[1], sssTables[pci][1 - half])[0];
      return { pci, start, half, sigmas: total / deviation || 0 };
    });
  });
}

/** Cells of one network send in step, so each PSS is also tried at the times of the cells already found. */
function guesses(sync: Channel, found: readonly Guess[], pssS: number): Guess[] {
  const known = [Math.round(pssS * sync.rateHz) % HALF_FRAME, ...found.map(({ start }) => start)];
  return pssTimes(sync, SIZE, LTE_PSS, TIMES_PER_PSS, HALF_FRAME)
    .flatMap((times, place) => [...new Set([...times, ...known])].flatMap((start) => guessesAt(sync, place, start)))
    .filter(({ pci, sigmas }) => sigmas > SIGMAS.sss && found.every((cell) => cell.pci !== pci))
    .sort((a, b) => b.sigmas - a.sigmas)
    .slice(0, GUESSES_PER_ROUND);
}

const frameStartS = ({ start, half }: Guess): number =>
  start / (SIZE * BASE_SPACING_HZ) -
  symbolStartS(BASE_SPACING_HZ, LTE_FRAME.pssSymbol) -
  (half * LTE_FRAME.seconds) / 2;

interface Tuning {
  centerHz: number;
  clockPpm: number;
  durationS?: number;
}

const syncChannel = (signal: Signal, tuning: Tuning): Channel =>
  channel(signal, { ...tuning, rateHz: SIZE * BASE_SPACING_HZ, passHz: SYNC_PASS_HZ });

/** Wide enough for as much of a carrier of so many resource blocks as the signal shows. */
function carrierChannel(signal: Signal, tuning: Tuning, resourceBlocks: number): Channel {
  const shownHz = 2 * Math.max(tuning.centerHz - signal.usable.lowHz, signal.usable.highHz - tuning.centerHz);
  const widthHz = Math.min(shownHz, resourceBlocks * SUBCARRIERS_PER_BLOCK * BASE_SPACING_HZ);
  const rateHz = BASE_SPACING_HZ * Math.max(SIZE, 2 ** Math.ceil(Math.log2(widthHz / PASS_SHARE / BASE_SPACING_HZ)));
  return channel(signal, { ...tuning, rateHz, passHz: PASS_SHARE * rateHz });
}

/** The exact frequency and the clock, from the strongest cell. Nothing if no SSS stands out. */
function acquire(signal: Signal, { centerHz, pssS }: Lead): Tuning | undefined {
  const rough = { centerHz, clockPpm: 0, durationS: FIRST_LOOK_S };
  const [best] = guesses(syncChannel(signal, rough), [], pssS);
  if (!(best?.sigmas > SIGMAS.firstSss)) return undefined;
  const carrier = carrierChannel(signal, { ...rough, durationS: 2 * FIRST_LOOK_S }, LTE_BANDWIDTHS[2]);
  const { offsetHz, clockPpm } = lock([0, 1].map((port) => readPort(carrier, frameStartS(best), best.pci, port)));
  return { centerHz: centerHz + offsetHz, clockPpm };
}

/** The widest bandwidth whose outer strips are there, and whether the next one's were seen to be missing. */
function bandwidthOf(ports: readonly PortPower[]): { least: number; isKnown: boolean } {
  const rings = LTE_BANDWIDTHS.map((outer, index) => ringPower(ports, LTE_BANDWIDTHS[index - 1] ?? 0, outer));
  const widest = Math.max(
    0,
    rings.findLastIndex((ring) => sigmasOf(ring) > SIGMAS.part),
  );
  const [least, next] = [LTE_BANDWIDTHS[widest], rings[widest + 1]];
  // A path can take 10 dB from the strips beyond.
  return {
    least,
    isKnown: !next || (next.strips > 1 && ringPower(ports, 0, least).mean / 10 > next.mean + next.chance),
  };
}

function measure(carrier: Channel, guess: Guess, clockPpm: number): (Detection & { least: number }) | undefined {
  const read = (ports: number[]): ReturnType<typeof readPort>[] =>
    ports.map((port) => readPort(carrier, frameStartS(guess), guess.pci, port));
  const first = read([0, 1]);
  const offsetHz = ownOffsetHz(first);
  const powers = first.map((port) => powerOf(port, offsetHz));
  const isThere = [powers, powers.slice(0, 1)].some((ports) =>
    LTE_BANDWIDTHS.some((blocks) => sigmasOf(ringPower(ports, 0, blocks)) > SIGMAS.cell),
  );
  if (!isThere) return undefined;
  const { least, isKnown } = bandwidthOf(powers);
  powers.push(...read([2, 3]).map((port) => powerOf(port, offsetHz)));
  const has = (from: number, to: number): boolean =>
    sigmasOf(ringPower(powers.slice(from, to), 0, least)) > SIGMAS.part;
  const ports = powers.slice(0, has(2, 4) ? 4 : has(1, 2) ? 2 : 1);
  const element = ringPower(ports.slice(0, 2), 0, least);
  const [from, to] = [Math.max(0, -least - ports[0].first), Math.min(ports[0].power.length, least - ports[0].first)];
  const reference = {
    first: ports[0].first + from,
    power: Float32Array.from({ length: to - from }, (_, at) =>
      Math.max(0, sum(ports.map(({ power }) => power[from + at]))),
    ),
    portPowers: ports.map((port) => ringPower([port], 0, least).mean),
  };
  const terms = 8 * element.strips;
  return {
    technology: 'lte',
    pci: guess.pci,
    centerHz: carrier.centerHz + offsetHz,
    subcarrierSpacingHz: BASE_SPACING_HZ,
    resourceBlocks: isKnown ? least : null,
    ports: ports.length,
    elementPower: element.mean,
    // The variance under chance also holds the power itself, as far as that is the same in every term.
    elementError: Math.sqrt(Math.max(0, (element.chance / element.mean) ** 2 - 1 / terms)),
    syncS: modulo(guess.start, HALF_FRAME) / (SIZE * BASE_SPACING_HZ),
    clockPpm,
    reference,
    least,
  };
}

/** `withTraffic` also reads what each resource block carried. */
export function lteCellsAt(signal: Signal, lead: Lead, withTraffic: boolean): Detection[] {
  const { kernel } = signal;
  const tuning = kernel.scoped(() => acquire(signal, lead));
  if (!tuning) return [];
  const sync = syncChannel(signal, tuning);
  // Most carriers have 50 resource blocks or fewer, and need only half the rate.
  let carrier = carrierChannel(signal, tuning, LTE_BANDWIDTHS[3]);
  const found: Guess[] = [];
  const cells: Detection[] = [];
  const tried = new Set<string>();
  const accept = (guess: Guess): boolean => {
    const key = `${guess.pci} ${guess.start} ${guess.half}`;
    if (tried.has(key)) return false;
    tried.add(key);
    let cell = kernel.scoped(() => measure(carrier, guess, tuning.clockPpm));
    if (cell && cell.least > LTE_BANDWIDTHS[3] && cells.length === 0) {
      carrier = carrierChannel(signal, tuning, LTE_BANDWIDTHS[5]);
      cell = kernel.scoped(() => measure(carrier, guess, tuning.clockPpm));
    }
    if (!cell?.reference) return false;
    const { least: _least, ...detection } = cell;
    cells.push(
      withTraffic ? { ...detection, traffic: lteTraffic(carrier, frameStartS(guess), cell.reference) } : detection,
    );
    return true;
  };
  while (found.length < MOST_CELLS) {
    const guess = guesses(sync, found, lead.pssS / (1 + tuning.clockPpm / 1e6)).find(accept);
    if (!guess) break;
    found.push(guess);
    for (const { start, index } of occurrences(sync, guess.start)) {
      const sss = realSequence(LTE_SYNC_SUBCARRIERS, sssTables[guess.pci][(guess.half + index) & 1]);
      cancelSync(sync, SIZE, LTE_PSS[guess.pci % 3], start, sss, start - SSS_LEAD);
    }
  }
  return cells;
}
