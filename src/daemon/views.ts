// The last cycle, as the page draws it.

import type { Probe } from '../api/probe.js';
import { bandsOf } from '../config/bands.js';
import { judgeTally } from '../exhibits/recompute.js';
import { loadCurve } from '../report/load-curve.js';
import { plotOf } from '../report/traces.js';
import { type Range, round } from '../units.js';
import { measuredFor } from './judging.js';
import { premisesOf } from './station-facts.js';
import type { LastCycle } from './status.js';

const timeOf = ({ cycle }: LastCycle): string => new Date(cycle.timeMs).toISOString();
const indexOf = ({ cycle }: LastCycle, station: string): number => cycle.stations.findIndex(({ id }) => id === station);

export function plotIn(
  last: LastCycle,
  station: string,
  range: Range | undefined,
  points: number,
): ReturnType<Probe['plot']> {
  const judgement = last.measured.judgements[indexOf(last, station)];
  const band = bandsOf(last.config).find(({ stations }) => stations.some(({ id }) => id === station)) ?? last.config;
  return judgement && { time: timeOf(last), plot: plotOf(judgement, range ?? band.range, points) };
}

export function whyIn(last: LastCycle, station: string, lowHz: number): ReturnType<Probe['why']> {
  const index = indexOf(last, station);
  const judgement = last.measured.judgements[index];
  const window = judgement?.windows.find((one) => one.lowHz === lowHz);
  if (!window) return undefined;
  // The picture is of the same span as the verdict.
  const tally = measuredFor(last.measured, last.config, index).spans?.find(
    ({ spanS }) => round(spanS, 4) === window.spanS,
  );
  const points = loadCurve(tally ? judgeTally(tally, premisesOf(last.config, index, false)) : judgement, window);
  return { time: timeOf(last), window, points };
}
