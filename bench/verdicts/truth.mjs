// What each station really sent into each window, and what a perfect meter would make of it.
import { dot, sum } from '../../dist/dsp/statistics.js';
import { buildMask } from '../../dist/mask/mask.js';
import { resolvePlan } from '../../dist/mask/plan.js';
import { fromDb, MHZ, middleHz, overlaps, rangeMHz, toDb, widthHz } from '../../dist/units.js';

/** The windows that are scored: the duplex gap, the downlinks and the first carrier at 800 MHz. */
const SCORED = rangeMHz(738, 801);

/** The guard band of a perfect meter: the usual uncertainty, and an allowance for the path. */
export const GUARD_DB = 4.5;

/** The highest in-block level that the Decision names, per antenna and block of 10 MHz. */
const HIGHEST_EIRP_DBM = 67;

/** A spur has the path of its own frequency, and not the window's mean. */
const PATH_STEP_HZ = 100_000;

const windowsOf = (block, sdl) =>
  buildMask({ block, plan: resolvePlan(sdl ? { sdl } : {}) }).windows.filter(
    (window) => window.limitDbm !== null && overlaps(window, SCORED),
  );

/** From each antenna's power: the worst antenna's, or all of them where the limit is per cell. */
const limited = (window, sent) => (window.per === 'antenna' ? Math.max(...sent) : sum(sent));

/**
 * The rule of docs/verdicts.md on the exact level. Like a probe, the meter hears all antennas together. `sentMw` is the
 * EIRP of each.
 */
export function perfectVerdict(window, sentMw) {
  const heardDbm = toDb(sum(sentMw));
  const sharedDb = window.per === 'antenna' ? toDb(sentMw.length) : 0;
  if (heardDbm - sharedDb - GUARD_DB > window.limitDbm) return 'violation';
  return heardDbm + GUARD_DB <= window.limitDbm + toDb(widthHz(window) / window.bandwidthHz) ? 'pass' : 'inconclusive';
}

/** Gives a station that is just under the mask the EIRP that puts it there, in the worst of the spans. */
export function settleEirp({ stations, sdl }, air, spans) {
  return stations.map((station, index) => {
    if (station.underMaskDb === undefined) return station;
    const lawful = spans.flatMap((span) => {
      const { sent } = air.truthOf(index, span);
      return windowsOf(station.block, sdl).map((window) => window.limitDbm - toDb(limited(window, sent(window))));
    });
    return { ...station, eirpDbm: Math.min(HIGHEST_EIRP_DBM, Math.min(...lawful) - station.underMaskDb) };
  });
}

/** A base station's limit in the downlinks, by the distance from its block (the Decision's tables 3 and 4). */
function downlinkLimitDbm(block, window) {
  const beyondHz = Math.abs(middleHz(window) - middleHz(block)) - widthHz(block) / 2;
  return beyondHz < 5 * MHZ ? 22 : beyondHz < 10 * MHZ ? 18 : 16;
}

function heardPower(truth, window) {
  let power = 0;
  for (let lowHz = window.lowHz; lowHz < window.highHz; lowHz += PATH_STEP_HZ) {
    const step = { lowHz, highHz: lowHz + PATH_STEP_HZ };
    power += dot(truth.sent(step), truth.gains(step));
  }
  return power;
}

/** Whether a visit would find someone else at fault here: over a limit of their own, or over this one as it is heard. */
function isOtherOver({ emitters, stations, sdl }, truths, index, window) {
  const { eirpDbm, antennas } = stations[index];
  const others = truths.flatMap((truth, at) => (truth && at !== index ? { ...emitters[at], truth, at } : []));
  const outside = others.filter(({ block }) => !overlaps(block, window));
  const isOver = ({ truth, block, at }) =>
    stations[at]
      ? windowsOf(block, sdl).some(
          (one) => overlaps(one, window) && stations[at].eirpDbm + toDb(limited(one, truth.sent(one))) > one.limitDbm,
        )
      : eirpDbm + toDb(Math.max(...truth.sent(window))) > downlinkLimitDbm(block, window);
  const leaked = sum(outside.flatMap(({ state, truth }) => (state === 'faulty' ? heardPower(truth, window) : [])));
  const sharedDb = window.per === 'antenna' ? 0 : toDb(antennas);
  return outside.some(isOver) || eirpDbm + sharedDb + toDb(leaked) - emitters[index].powerDb > window.limitDbm;
}

/**
 * One row for each scored window of a station, with the truth in each span. A verdict may rest on earlier spans too, so
 * `hasBeenOver` says whether the mean is over the limit on any run of spans that ends with this one.
 */
export function truthRows(site, air, index, spans) {
  const { block, eirpDbm } = site.stations[index];
  const truths = spans.map((span) => site.emitters.map((one, at) => one.block && air.truthOf(at, span)));
  const lengthsS = spans.map(([fromS, toS]) => toS - fromS);
  return windowsOf(block, site.sdl).map((window) => {
    const sentMw = truths.map((all) => all[index].sent(window).map((share) => share * fromDb(eirpDbm)));
    const levelsMw = sentMw.map((sent) => limited(window, sent));
    const isOverFrom = (first, end) =>
      toDb(dot(levelsMw.slice(first, end), lengthsS.slice(first, end)) / sum(lengthsS.slice(first, end))) >
      window.limitDbm;
    const othersOver = truths.map((all) => isOtherOver(site, all, index, window));
    return {
      lowHz: window.lowHz,
      highHz: window.highHz,
      limitDbm: window.limitDbm,
      isFree: !site.emitters.some((one) => one.block && overlaps(one.block, window)),
      cycles: spans.map((_, at) => ({
        trueDbm: toDb(levelsMw[at]),
        isOver: isOverFrom(at, at + 1),
        hasBeenOver: spans.slice(0, at + 1).some((_, first) => isOverFrom(first, at + 1)),
        hasOtherBeenOver: othersOver.slice(0, at + 1).includes(true),
        perfect: perfectVerdict(window, sentMw[at]),
      })),
    };
  });
}
