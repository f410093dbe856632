import type { Status } from '../api/probe.js';
import * as annex from '../mask/decision.js';
import { overlaps, rangeMHz } from '../units.js';
import type { Band } from './mask-drawing.js';

const NEIGHBOURS: [annex.BandMHz, string][] = [
  [annex.TELEVISION, 'Television'],
  [annex.UPLINK, '700 MHz uplink'],
  [annex.DOWNLINK_800, '800 MHz downlink'],
  [annex.UPLINK_800, '800 MHz uplink'],
];

/** Who is where: the stations first, then the preset's operators, then the neighbouring bands. */
export function bandPlan(stations: Status['stations'], operators: Status['plan']['operators']): Band[] {
  const all = [
    ...stations.map(({ id, name, block }) => ({ ...block, name: name ?? id })),
    ...operators.map(({ operator, ...block }) => ({ ...block, name: operator })),
    ...NEIGHBOURS.map(([[low, high], name]) => ({ ...rangeMHz(low, high), name })),
  ];
  const bands: Band[] = [];
  for (const band of all) if (!bands.some((other) => overlaps(other, band))) bands.push(band);
  return bands;
}
