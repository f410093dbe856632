// A random site and receiver for a seed. docs/performance.md states these ranges; keep the two in step.
import { seededRandom } from '../../dist/dsp/statistics.js';
import { buildMask } from '../../dist/mask/mask.js';
import { downlinkRanges, resolvePlan } from '../../dist/mask/plan.js';
import { wanderingLoad } from '../../dist/radio/simulator/emitter.js';
import { MHZ, middleHz, overlaps, rangeMHz, toDb, widthHz } from '../../dist/units.js';

const PLANS = [
  {},
  {},
  { country: 'FR' },
  { country: 'DK' },
  { m2m: true, narrowband: true },
  { sdl: rangeMHz(748, 753), ppdr: [rangeMHz(698, 703)] },
  { pmse: true },
];
const RECEIVERS = [
  { sampleRateHz: 2.4 * MHZ, bits: 8 },
  { sampleRateHz: 20 * MHZ, bits: 8 },
  { sampleRateHz: 20 * MHZ, bits: 12 },
];

/** The station's power at the receiver, in dB over full scale at no gain. */
export const STATION_DB = -48;

function dice(seed) {
  const random = seededRandom(seed);
  const between = (low, high) => low + (high - low) * random();
  return {
    between,
    chance: (share) => random() < share,
    pick: (items) => items[Math.floor(random() * items.length)],
    logBetween: (low, high) => Math.exp(between(Math.log(low), Math.log(high))),
    seed: () => Math.floor(random() * 2 ** 30),
  };
}

function randomLoad(d) {
  if (d.chance(0.25)) return () => 1;
  return wanderingLoad(
    d.seed(),
    d.between(0.15, 0.95),
    d.between(0, 0.3),
    d.logBetween(0.002, 0.05),
    d.between(0.1, 0.6),
  );
}

/** A base station: one wide carrier and, sometimes, narrow ones between it and the block's edges. */
function baseStation(d, block, powerDb, regrowthDbc, delaysS) {
  const echo = { amplitude: d.between(0, 0.52), delayS: d.logBetween(...delaysS), phase: d.between(0, 2 * Math.PI) };
  const width = 0.9 * widthHz(block);
  const narrowHz =
    widthHz(block) >= 10 * MHZ ? [block.lowHz + 0.3 * MHZ, block.highHz - 0.3 * MHZ].filter(() => d.chance(0.2)) : [];
  // Narrow carriers are sent with 6 dB more power per hertz.
  const narrowShare = (4 * 0.18 * MHZ) / width;
  const wideDb = powerDb - toDb(1 + narrowHz.length * narrowShare);
  return [
    {
      centerHz: middleHz(block),
      widthHz: width,
      powerDb: wideDb,
      load: randomLoad(d),
      pilots: true,
      regrowthDbc: () => regrowthDbc,
      echo,
      seed: d.seed(),
    },
    ...narrowHz.map((centerHz) => ({
      centerHz,
      widthHz: 0.18 * MHZ,
      powerDb: wideDb + toDb(narrowShare),
      load: () => 1,
      echo,
      seed: d.seed(),
    })),
  ];
}

function carve(d, range) {
  const blocks = [];
  for (let lowHz = range.lowHz; lowHz < range.highHz; lowHz = blocks.at(-1).highHz) {
    blocks.push({ lowHz, highHz: Math.min(range.highHz, lowHz + d.pick([5, 10, 10, 10, 15]) * MHZ) });
  }
  return blocks;
}

function stray(d, range, powerDb) {
  const bursts = wanderingLoad(d.seed(), 0, 1, d.logBetween(0.001, 0.01), 0);
  const threshold = d.pick([-1, 0, 0.4]);
  const load = (timeS) => +(bursts(timeS) >= threshold);
  return {
    centerHz: d.between(range.lowHz, range.highHz),
    widthHz: d.logBetween(0.03, 2) * MHZ,
    powerDb,
    load,
    seed: d.seed(),
  };
}

export function randomSite(seed, { delaysS = [0.2e-6, 3e-6] } = {}) {
  const d = dice(seed);
  const plan = resolvePlan(d.pick(PLANS));
  const blocks = downlinkRanges(plan).flatMap((range) => carve(d, range));
  const block = d.pick(blocks);
  const eirpDbm = d.between(52, 64) + toDb(widthHz(block) / (5 * MHZ));
  const range = { lowHz: block.lowHz - 15 * MHZ, highHz: block.highHz + 15 * MHZ };

  const own = baseStation(d, block, STATION_DB, Math.min(-22, 22 - eirpDbm + d.between(-18, 18)), delaysS);
  const neighbours = [...blocks.filter((other) => other !== block), rangeMHz(791, 801), rangeMHz(801, 811)]
    .filter(
      (other) => d.chance(0.5) && overlaps(other, { lowHz: range.lowHz - 10 * MHZ, highHz: range.highHz + 10 * MHZ }),
    )
    .map((other) => ({
      block: other,
      emitters: baseStation(
        d,
        other,
        STATION_DB + d.between(-20, 20),
        d.chance(0.2) ? d.between(-45, -28) : d.between(-65, -45),
        delaysS,
      ),
    }));
  const strays = d.chance(0.25)
    ? [
        stray(
          d,
          d.pick([
            { ...range, highHz: block.lowHz - MHZ },
            { ...range, lowHz: block.highHz + MHZ },
          ]),
          STATION_DB + 22 - eirpDbm + d.between(-5, 25),
        ),
      ]
    : [];

  const receiver = {
    ...d.pick(RECEIVERS),
    noiseDbPerHz: STATION_DB - toDb(0.9 * widthHz(block)) - d.between(35, 65),
    imageDb: d.between(-55, -35),
    aliasDb: d.between(-45, -30),
    aliasFallDbPerOctave: d.between(24, 60),
    dcDb: d.between(-50, -25),
    spur: { offset: d.between(-0.35, 0.35), levelDb: d.between(-65, -40) },
    distortsAtDb: d.between(-5, 25),
    gainErrorDb: d.between(0, 1.5),
    seed: d.seed(),
  };
  const station = { mask: buildMask({ block, plan }), method: { type: 'relative', eirpDbm } };
  return { station, range, own, neighbours, strays, receiver };
}
