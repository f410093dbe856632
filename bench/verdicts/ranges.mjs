// Random sectors and receivers. docs/performance.md states the receivers' extremes; keep the two in step.
// Each range has a usual part and a harsh one, which lies past what the judge assumes.
import { seededRandom } from '../../dist/dsp/statistics.js';
import { fromDb, MHZ, middleHz, rangeMHz, toDb, widthHz } from '../../dist/units.js';

/** A station's power at the receiver at full load, in dB over full scale at no gain. */
export const STATION_DB = -48;

/** A fully loaded site's level at a well-set gain. */
export const WELL_SET_DBFS = -14;

const LOADS = {
  idle: [0, 0],
  '2-15 %': [0.02, 0.15],
  '15-50 %': [0.15, 0.5],
  '50-95 %': [0.5, 0.95],
  full: [1, 1],
};

/** By the block's width in MHz (TS 36.104, table 5.6-1; TS 38.104, table 5.3.2-1). */
const RESOURCE_BLOCKS = {
  lte: { 5: 25, 10: 50, 15: 75, 20: 100 },
  nr: { 5: 25, 10: 52, 15: 79, 20: 106 },
  nr30kHz: { 10: 24, 15: 38, 20: 51 },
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
    /** From the usual range, but in a share of the draws from the harsh one. */
    mostly: (usual, harsh, share = 0.15) => between(...(random() < share ? harsh : usual)),
  };
}

export function randomFault(d, block, dbc) {
  const offsetHz = d.pick([-1, 1]) * (widthHz(block) / 2 + d.between(0.3, 9.7) * MHZ);
  const smoothness = d.between(1, 3);
  const kind = d.pick([
    { name: 'compression', kind: 'compression', smoothness },
    { name: 'memory', kind: 'compression', smoothness, tiltDb: d.pick([-1, 1]) * d.mostly([3, 10], [10, 16]) },
    { name: 'pedestal', kind: 'pedestal' },
    { name: 'spur', kind: 'line', offsetHz },
    { name: 'oscillation', kind: 'line', offsetHz, wanderHz: d.logBetween(10e3, 600e3) },
  ]);
  // Even a limiter leaves no more than about -14 dBc beside its carrier.
  const grossest = { compression: -14, pedestal: -8, line: -4 }[kind.kind];
  return { ...kind, dbc: dbc ?? d.mostly([-38, -20], [-20, grossest], 0.2), onAll: d.chance(0.5) };
}

/**
 * As much as TS 36.104 allows (6.6.2 and 6.6.3.2): -7 dBm in 100 kHz at the block's edge, which is 33 dB under a carrier
 * of 46 dBm and 30 dB under one of 43, and an ACLR of 45 dB. That gives way to -15 dBm/MHz: 38.5 dB for a radio of 33 dBm.
 */
function justWithin3gpp(d) {
  const skirt = { db: d.between(-33, -30), fallDbPerMHz: d.between(10, 30) };
  const inNextChannel = (fromDb(skirt.db - skirt.fallDbPerMHz / 2) * 4.34) / skirt.fallDbPerMHz / 9;
  const aclrDb = d.mostly([45, 45.5], [38.5, 45], 0.4);
  return { skirt, aclrDb: -toDb(fromDb(-aclrDb) - inNextChannel), floorAclrDb: 70 };
}

/** The EIRP of one that is just under the mask is set afterwards, from what it sends. */
function randomAmplifier(d, block, faultShare) {
  const healthy = { aclrDb: d.between(45, 55), floorAclrDb: d.between(55, 70), leakDbc: d.between(-60, -25) };
  if (d.chance(faultShare)) {
    const spells = d.chance(0.25) ? { lengthS: d.logBetween(0.05, 30), share: d.between(0.2, 0.8) } : undefined;
    return { ...healthy, state: 'faulty', fault: randomFault(d, block), spells };
  }
  if (faultShare === 0 || d.chance(0.65)) return { ...healthy, state: 'healthy' };
  if (d.chance(0.5)) return { ...healthy, state: 'just within 3GPP', ...justWithin3gpp(d) };
  return { ...healthy, state: 'just under the mask', fault: randomFault(d, block, d.between(-42, -34)) };
}

function randomPath(d) {
  const rician = { profile: d.pick(['epa', 'eva']), riceDb: d.between(6, 20) };
  const echo = { db: d.mostly([-15, -3], [-3, -0.3]), delayS: d.logBetween(5e-9, 300e-9) };
  return d.pick([rician, { ...rician, echo }, { profile: 'epa' }, { profile: 'eva' }, { profile: 'etu' }]);
}

const randomSway = (d) => ({
  db: d.mostly([-25, -12], [-12, -5]),
  delayS: d.logBetween(20e-9, 1e-6),
  wavelengths: d.between(0.1, 2),
  periodS: d.logBetween(1, 60),
});

function randomFrames(d, block, wanted) {
  const widthMHz = widthHz(block) / MHZ;
  // In 5 MHz, NR's sync block finds no place beside LTE's.
  const technology = wanted ?? d.pick(['lte', 'lte', 'nr', widthMHz > 5 ? 'both' : 'lte']);
  const isWideSpaced = technology === 'nr' && widthMHz > 5 && d.chance(0.2);
  const resourceBlocks = RESOURCE_BLOCKS[isWideSpaced ? 'nr30kHz' : technology === 'nr' ? 'nr' : 'lte'][widthMHz];
  const room = 6 * resourceBlocks - 120;
  return {
    technology,
    pci: d.whole(technology === 'nr' ? 1008 : 504),
    resourceBlocks,
    spacingHz: isWideSpaced ? 30e3 : 15e3,
    syncSubcarrier: d.pick([-1, 1]) * Math.round(d.between(technology === 'both' ? 125 : 0, room)),
    syncOnAll: d.chance(0.5),
    antennas: d.pick([1, 2, 2, 2, 4, 4, 4]),
    precoding: d.chance(0.4),
    // LTE allows eight ratios of data to reference power (TS 36.331, 6.3.2, p-a).
    boostDb: d.pick(technology === 'nr' ? [0, 0, 3] : d.chance(0.8) ? [0, 3] : [6, 4.77, 1.77, -1, -2, -3]),
    nbIot: technology === 'lte' && widthMHz > 5 && d.chance(0.25),
  };
}

/** `startHour` is the site's. A full cell sends a test load, which knows no hours. */
export function randomSector(d, block, powerDb, { inStep, faultShare = 0, technology, startHour, loads }) {
  const loadName = d.pick(loads ?? Object.keys(LOADS));
  return {
    ...randomFrames(d, block, technology),
    block,
    centerHz: middleHz(block),
    loadName,
    load: d.between(...LOADS[loadName]),
    traffic: { burstiness: d.between(0.3, 0.95), ...(loadName !== 'full' && { startHour }), seed: d.whole(2 ** 30) },
    shaping: d.pick(['window', 'filter']),
    crestDb: d.between(6.5, 9),
    delayS: inStep ? d.between(0, 2e-6) : d.between(0, 0.02),
    ...randomAmplifier(d, block, faultShare),
    band:
      block.lowHz < 758 * MHZ ? rangeMHz(738, 758) : block.lowHz < 790 * MHZ ? rangeMHz(758, 788) : rangeMHz(791, 821),
    path: randomPath(d),
    sway: d.chance(0.4) ? randomSway(d) : undefined,
    powerDb,
    seed: d.whole(2 ** 30),
  };
}

/** Another cell of the same network on the same frequency, this much weaker. */
export function sameNetwork(d, own, downDb, options) {
  const other = randomSector(d, own.block, own.powerDb - downDb, { ...options, technology: own.technology });
  const { resourceBlocks, spacingHz, syncSubcarrier, boostDb, antennas, syncOnAll } = own;
  const pci = (own.pci + 1 + d.whole(500)) % 504;
  return { ...other, pci, resourceBlocks, spacingHz, syncSubcarrier, boostDb, antennas, syncOnAll };
}

/** The judge's premises about a receiver: the worst that it allows for, and the ranges that are drawn about that. */
export const FLAWS = {
  distortionDbc: { assumed: -40, usual: [-75, -40], harsh: [-40, -28] },
  spurDbfs: { assumed: -63, usual: [-90, -63], harsh: [-63, -42] },
  imageDb: { assumed: -30, usual: [-60, -30], harsh: [-30, -20] },
  aliasDb: { assumed: -30, usual: [-70, -30], harsh: [-30, -12] },
  aliasFallDbPerOctave: { assumed: 20, usual: [60, 20], harsh: [20, 10] },
  flatShare: { assumed: 0.74, usual: [0.84, 0.74], harsh: [0.74, 0.6] },
  clockPpm: { assumed: 30, usual: [0, 30], harsh: [30, 100] },
};

/** `worse` names the flaws in which it is worse than the judge assumes. Three receivers in ten have one. */
export function randomReceiver(d, kind) {
  const harshShares = { distortionDbc: 0.1, spurDbfs: 0.1 };
  const worse = Object.keys(FLAWS).filter((name) => d.chance(harshShares[name] ?? 0.03));
  const { distortionDbc, spurDbfs, clockPpm, ...flaws } = Object.fromEntries(
    Object.entries(FLAWS).map(([name, { usual, harsh }]) => [
      name,
      d.between(...(worse.includes(name) ? harsh : usual)),
    ]),
  );
  return {
    ...kind,
    ...flaws,
    worse,
    noiseDbPerHz: STATION_DB - toDb(9 * MHZ) - d.mostly([38, 65], [22, 38], 0.1),
    slopeDb: d.pick([-1, 1]) * d.mostly([0, 1.5], [1.5, 5]),
    clockPpm: d.pick([-1, 1]) * clockPpm,
    dcDb: d.mostly([-55, -30], [-30, -18]),
    spur: { offset: d.between(-0.35, 0.35), levelDb: spurDbfs },
    phaseNoiseDbc: d.mostly([-50, -35], [-35, -25]),
    distortsAtDb: WELL_SET_DBFS - (distortionDbc + 40) / 2,
    gainErrorDb: d.mostly([0, 1.5], [1.5, 3]),
    drift: { db: d.mostly([0, 0.5], [0.5, 2]), periodS: d.logBetween(60, 86_400) },
    seed: d.whole(2 ** 30),
  };
}
