// A random site and receiver for a seed. docs/performance.md states these ranges; keep the two in step.
import { IqKernel } from '../../dist/dsp/iq-kernel.js';
import { SAMPLE_BYTES } from '../../dist/dsp/samples.js';
import { seededRandom } from '../../dist/dsp/statistics.js';
import { buildMask } from '../../dist/mask/mask.js';
import { resolvePlan } from '../../dist/mask/plan.js';
import { Air } from '../../dist/simulator/air.js';
import { SimulatedReceiver } from '../../dist/simulator/receiver.js';
import { fromDb, MHZ, middleHz, rangeMHz, toDb } from '../../dist/units.js';

/** The station's power at the receiver at full load, in dB over full scale at no gain. */
export const STATION_DB = -48;

export const WIDE = { sampleRateHz: 61.44 * MHZ, bits: 12 };
export const HACKRF = { sampleRateHz: 20 * MHZ, bits: 8 };
export const DONGLE = { sampleRateHz: 2.4 * MHZ, bits: 8 };

const BLOCKS = [758, 768, 778].map((low) => rangeMHz(low, low + 10));
export const LOADS = {
  idle: [0, 0],
  '2-15 %': [0.02, 0.15],
  '15-50 %': [0.15, 0.5],
  '50-95 %': [0.5, 0.95],
  full: [1, 1],
};

export function dice(seed) {
  const random = seededRandom(seed);
  const between = (low, high) => low + (high - low) * random();
  return {
    between,
    chance: (share) => random() < share,
    pick: (items) => items[Math.floor(random() * items.length)],
    logBetween: (low, high) => Math.exp(between(Math.log(low), Math.log(high))),
    whole: (count) => Math.floor(random() * count),
  };
}

function randomFault(d) {
  const common = { dbc: d.between(-38, -20), onAll: d.chance(0.5) };
  const offsetHz = d.pick([-1, 1]) * d.between(5.3, 14.7) * MHZ;
  return {
    ...common,
    ...d.pick([
      { name: 'compression', kind: 'compression', smoothness: d.between(1, 3) },
      { name: 'memory', kind: 'compression', smoothness: d.between(1, 3), tiltDb: d.pick([-1, 1]) * d.between(3, 10) },
      { name: 'pedestal', kind: 'pedestal' },
      { name: 'spur', kind: 'line', offsetHz },
      { name: 'oscillation', kind: 'line', offsetHz, wanderHz: d.logBetween(10e3, 250e3) },
    ]),
  };
}

function randomPath(d) {
  const rician = { profile: d.pick(['epa', 'eva']), riceDb: d.between(6, 20) };
  const echo = { db: d.between(-15, -3), delayS: d.logBetween(5e-9, 300e-9) };
  return d.pick([rician, { ...rician, echo }, { profile: 'epa' }, { profile: 'eva' }, { profile: 'etu' }]);
}

export function randomSector(
  d,
  block,
  powerDb,
  { inStep, faultShare = 0, technology = d.pick(['lte', 'lte', 'nr', 'both']) },
) {
  const isWideSpaced = technology === 'nr' && d.chance(0.2);
  const loadName = d.pick(Object.keys(LOADS));
  return {
    technology,
    pci: d.whole(technology === 'nr' ? 1008 : 504),
    centerHz: middleHz(block),
    resourceBlocks: isWideSpaced ? 24 : technology === 'nr' ? 52 : 50,
    spacingHz: isWideSpaced ? 30e3 : 15e3,
    syncSubcarrier: isWideSpaced ? d.whole(48) - 24 : d.pick([-1, 1]) * (125 + d.whole(50)),
    syncOnAll: d.chance(0.5),
    antennas: d.pick([2, 4]),
    loadName,
    load: d.between(...LOADS[loadName]),
    precoding: d.chance(0.4),
    boostDb: technology === 'nr' ? d.pick([0, 0, 3]) : d.chance(0.1) ? 4.77 : d.pick([0, 3]),
    nbIot: technology === 'lte' && d.chance(0.25),
    shaping: d.pick(['window', 'filter']),
    crestDb: d.between(6.5, 9),
    delayS: inStep ? d.between(0, 2e-6) : d.between(0, 0.02),
    aclrDb: d.between(45, 55),
    floorAclrDb: d.between(55, 70),
    band:
      block.lowHz < 758 * MHZ ? rangeMHz(738, 758) : block.lowHz < 790 * MHZ ? rangeMHz(758, 788) : rangeMHz(791, 821),
    fault: d.chance(faultShare) ? randomFault(d) : undefined,
    path: randomPath(d),
    powerDb,
    seed: d.whole(2 ** 30),
  };
}

/** Another cell on the same frequency, from a site of the same network. */
export function secondCell(d, own, inStep) {
  const block = { lowHz: own.centerHz - 5 * MHZ, highHz: own.centerHz + 5 * MHZ };
  const other = randomSector(d, block, own.powerDb - d.between(3, 20), { inStep, technology: own.technology });
  const { resourceBlocks, spacingHz, syncSubcarrier, boostDb, antennas, syncOnAll } = own;
  const pci = (own.pci + 1 + d.whole(500)) % 504;
  return { ...other, pci, resourceBlocks, spacingHz, syncSubcarrier, boostDb, antennas, syncOnAll };
}

export function randomReceiver(d, kind) {
  return {
    ...kind,
    noiseDbPerHz: STATION_DB - toDb(9 * MHZ) - d.between(38, 65),
    imageDb: d.between(-60, -40),
    aliasDb: d.between(-70, -35),
    aliasFallDbPerOctave: d.between(24, 60),
    slopeDb: d.between(-1.5, 1.5),
    clockPpm: d.chance(0.5) ? 0 : d.between(-20, 20),
    dcDb: d.between(-55, -30),
    spur: { offset: d.between(-0.35, 0.35), levelDb: d.between(-90, -65) },
    phaseNoiseDbc: d.between(-50, -35),
    // At the -14 dBFS of a well-set gain, this is distortion of -75 to -42 dBc.
    distortsAtDb: d.between(-13, 3.5),
    gainErrorDb: d.between(0, 1.5),
    seed: d.whole(2 ** 30),
  };
}

/** `emitters[0]` is the station. Its amplifiers are faulty at half of the sites. */
export function randomSite(seed, kinds = [WIDE, HACKRF]) {
  const d = dice(seed);
  const carriers = d.pick([3, 3, 2, 1]);
  const place = d.whole(3);
  const others = [0, 1, 2].filter((index) => index !== place);
  const occupied = carriers === 3 ? others : carriers === 2 ? [d.pick(others)] : [];
  const hasSdl = d.chance(0.1);
  const inStep = d.chance(0.6);
  const own = randomSector(d, BLOCKS[place], STATION_DB, { inStep, faultShare: 0.5 });
  const neighbourBlocks = [
    ...occupied.map((index) => BLOCKS[index]),
    ...(d.chance(0.7) ? [rangeMHz(791, 801)] : []),
    ...(hasSdl ? [rangeMHz(748, 758)] : []),
  ];
  const neighbours = neighbourBlocks.map((block) =>
    randomSector(d, block, STATION_DB + (d.chance(0.5) ? d.between(-5, 5) : d.between(-25, 12)), {
      inStep: inStep && d.chance(0.8),
      faultShare: 1 / 8,
      ...(block.lowHz > 790 * MHZ && { technology: 'lte' }),
    }),
  );
  const noise = (centerMHz, widthMHz, db, duty) => ({
    centerHz: centerMHz * MHZ,
    widthHz: widthMHz * MHZ,
    powerDb: STATION_DB + db,
    duty,
    seed: d.whole(2 ** 30),
  });
  const emitters = [
    own,
    ...(d.chance(0.4) ? [secondCell(d, own, inStep)] : []),
    ...neighbours,
    ...(d.chance(0.1) ? [noise(690, 7.6, d.between(-25, 5), 1)] : []),
    ...(d.chance(0.1) ? [noise(d.between(706, 730), d.between(0.4, 4), d.between(-30, 0), 0.3)] : []),
  ];
  const mask = buildMask({ block: BLOCKS[place], plan: resolvePlan(hasSdl ? { sdl: rangeMHz(748, 758) } : {}) });
  const station = { mask, method: { type: 'relative', eirpDbm: d.between(58, 64) }, antennas: own.antennas };
  // Where a recording cannot hold the whole band, it is tuned to the block, or to one of its edges.
  const receiver = randomReceiver(d, d.pick(kinds));
  const centerHz = receiver.sampleRateHz > 50 * MHZ ? 773 * MHZ : own.centerHz + d.pick([-2.6, 2.6]) * MHZ;
  return { carriers, emitters, neighbourBlocks, station, receiver, centerHz };
}

let kernel;

export function airOf(emitters, loopS) {
  kernel ??= IqKernel.load(undefined, 1.5 * 2 ** 30);
  return new Air(kernel, emitters, loopS);
}

/** One loop of the air, at the gain that puts a fully loaded site at -14 dBFS. */
export async function record(air, model, centerHz) {
  const receiver = new SimulatedReceiver(() => air, { ...model, gainErrorDb: 0 });
  const { format, fullScale, sampleRateHz, blockSamples } = receiver.info;
  const gainDb = -14 - toDb(air.fullPower || fromDb(STATION_DB));
  receiver.tune(centerHz);
  receiver.setGain(gainDb);
  receiver.skip(1e6 + (model.seed % 1e6));
  const length = Math.round(air.loopS * sampleRateHz) * SAMPLE_BYTES[format];
  const bytes = new Uint8Array(length + blockSamples * SAMPLE_BYTES[format]);
  for (let done = 0; done < length; ) done += await receiver.read(bytes.subarray(done), 1);
  return { bytes: bytes.subarray(0, length), format, fullScale, sampleRateHz, centerHz, gainDb };
}
