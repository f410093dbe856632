// A random site for a seed: who is on the air, and which of them are the stations that are judged.
import { MHZ, rangeMHz } from '../../dist/units.js';
import { dice, randomFault, randomSector, STATION_DB, sameNetwork } from './ranges.mjs';

/** How 758-788 MHz is shared out, in MHz. Three of 10 is the commonest; France, Belgium and Denmark follow. */
const THREE = [10, 10, 10];
const LAYOUTS = [...Array(7).fill(THREE), [5, 10, 5, 10], [5, 5, 10, 10], [10, 5, 15], [15, 15], [20, 10], [10, 20]];

const AT_800 = rangeMHz(791, 801);
const SDL = rangeMHz(748, 758);

/** At half of the sites every block is on the air. */
function randomBlocks(d, isCrowded) {
  let lowMHz = 758;
  const all = (isCrowded ? THREE : d.pick(LAYOUTS)).map((widthMHz) => {
    lowMHz += widthMHz;
    return rangeMHz(lowMHz - widthMHz, lowMHz);
  });
  const [first, isFull] = [d.pick(all), d.chance(0.5) || isCrowded];
  return [first, ...all.filter((block) => block !== first && (isFull || d.chance(0.35)))];
}

/** On the same mast, or elsewhere. */
const besideDb = (d) => STATION_DB + (d.chance(0.5) ? d.between(-5, 5) : d.mostly([-25, 12], [-40, 20], 0.2));

const following = (own, sector, correlation) => ({
  ...sector,
  delayS: own.delayS,
  traffic: { ...sector.traffic, follows: { seed: own.traffic.seed, correlation } },
});

/** The mast's other sectors, heard from behind, and a cell of another mast. */
function sharingItsBlock(d, own, options) {
  const behind = () => sameNetwork(d, own, d.between(8, 25), { ...options, faultShare: 0.1 });
  return [
    ...Array.from({ length: d.pick([0, 0, 0, 1, 2]) }, () => following(own, behind(), d.between(0, 0.5))),
    ...(d.chance(0.25) ? [sameNetwork(d, own, d.between(3, 20), options)] : []),
  ];
}

/** Most often one of the stations' own, on the same mast: carrier aggregation spreads each user's data over both. */
function carrierAt800(d, sectors, options) {
  const sector = randomSector(d, AT_800, besideDb(d), { ...options, faultShare: 1 / 8, technology: 'lte' });
  if (d.chance(0.35)) return sector;
  const own = d.pick(sectors);
  const { load, loadName, traffic } = own;
  const alike = { load, loadName, traffic: { ...traffic, seed: sector.seed }, powerDb: own.powerDb + d.between(-4, 4) };
  return following(own, { ...sector, ...alike }, d.between(0.5, 0.99));
}

const WITH_TRAFFIC = ['2-15 %', '15-50 %', '50-95 %'];

/**
 * The stations are the first of the emitters, in the same order. A crowded site has three carriers of 10 MHz in their
 * busiest hour, none of them idle or full.
 */
export function randomSite(seed, isCrowded = false) {
  const d = dice(seed);
  const [isInStep, startHour] = [d.chance(0.6), d.between(0, 24)];
  const options = () => ({
    inStep: isInStep && d.chance(0.85),
    ...(isCrowded ? { loads: WITH_TRAFFIC } : { startHour }),
  });
  const sectors = randomBlocks(d, isCrowded).map((block, index) =>
    randomSector(d, block, index === 0 ? STATION_DB : besideDb(d), { ...options(), faultShare: 0.35 }),
  );
  const sdl = d.chance(0.1) ? SDL : undefined;
  const noise = (centerMHz, widthMHz, db, duty) => ({
    centerHz: centerMHz * MHZ,
    widthHz: widthMHz * MHZ,
    powerDb: STATION_DB + db,
    duty,
    seed: d.whole(2 ** 30),
  });
  const emitters = [
    ...sectors,
    ...sectors.flatMap((own) => sharingItsBlock(d, own, options())),
    ...(d.chance(0.7) ? [carrierAt800(d, sectors, options())] : []),
    ...(sdl ? [randomSector(d, sdl, besideDb(d), { ...options(), faultShare: 1 / 8 })] : []),
    ...(d.chance(0.1) ? [noise(690, 7.6, d.between(-25, 5), 1)] : []),
    ...(d.chance(0.1) ? [noise(d.between(706, 730), d.between(0.4, 4), d.between(-30, 0), 0.3)] : []),
  ];
  const stations = sectors.map(({ block, antennas, state }) => ({
    block,
    antennas,
    eirpDbm: d.mostly([58, 64], [50, 67], 0.2),
    underMaskDb: state === 'just under the mask' ? d.between(0, 1) : undefined,
  }));
  return { emitters, stations, sdl };
}

/** The same scene with its first station in compression, which is the one kind of fault that can be tied to a station. */
export function overdriven({ emitters: [first, ...others], stations, ...scene }, seed) {
  const d = dice(seed + 1);
  let fault;
  do fault = randomFault(d, first.block, d.between(-30, -20));
  while (fault.kind !== 'compression');
  return {
    ...scene,
    emitters: [{ ...first, state: 'faulty', fault, skirt: undefined }, ...others],
    stations: stations.with(0, { ...stations[0], underMaskDb: undefined }),
  };
}
