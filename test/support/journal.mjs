// Made-up cycles, for filling a journal without measuring.
import { random } from './signals.mjs';

const OUTCOMES = [
  { verdict: 'pass', reason: null },
  { verdict: 'inconclusive', reason: 'noise-floor', advice: 'The noise is too near the limit.' },
];

export const CELL = {
  technology: 'lte',
  pci: 360,
  centerHz: 773e6,
  resourceBlocks: 50,
  ports: 2,
  elementPower: -47.5,
  subcarrierSpacingHz: 15_000,
  frequencyErrorHz: 12,
};

/** A cycle in which every window of each mask is covered and every level is new. The first station violates 753-758 on request. */
export function madeUpCycle(masks, timeMs, { violates = false, probe = 'test' } = {}) {
  const next = random(Math.floor(timeMs / 1000) % 1e9);
  const level = (mean, spread, decimals) => Number((mean + spread * next()).toFixed(decimals)) + 0;
  const stations = masks.map(({ windows }, index) => ({
    id: `station-${index}`,
    signal: {
      heard: true,
      searched: true,
      cell: { ...CELL, pci: 100 + index, elementPower: level(-50, 1, 1), frequencyErrorHz: level(0, 50, 0) },
      otherPcis: [],
      load: { basis: 'reference-signals', lowDb: level(-22, 1, 1), highDb: level(-20, 1, 1) },
    },
    windows: windows.map((window) => {
      const isOver = violates && index === 0 && window.lowHz === 753e6;
      const eirpDbm = level(isOver ? 28 : 5, 1.5, 2);
      const judged = isOver
        ? {
            verdict: 'violation',
            reason: 'shoulder',
            emission: { lowHz: window.lowHz, highHz: window.highHz },
            confirmed: true,
          }
        : OUTCOMES[+(window.limitDbm < 10)];
      const marginDb = window.limitDbm === null ? null : Number((window.limitDbm - eirpDbm).toFixed(2)) + 0;
      const extras = {
        floorDbm: level(3, 0.4, 1),
        uncertaintyDb: level(3, 0.2, 1),
        revisitS: level(2, 1, 2),
        observedShare: level(0.05, 0.02, 4),
      };
      return {
        ...window,
        eirpDbm,
        marginDb,
        ...(window.limitDbm === null ? { verdict: null, reason: null } : judged),
        ...extras,
      };
    }),
  }));
  const occupancy = Array.from({ length: 16 }, (_, slot) => ({
    lowHz: (698 + 5 * slot) * 1e6,
    highHz: (703 + 5 * slot) * 1e6,
    occupancy: level(0, 1, 3),
    power: level(-60, 3, 1),
  }));
  const codes = Uint8Array.from({ length: 400 }, (_, point) => (point > 115 && point < 285 ? 240 : 150) + 8 * next());
  return {
    timeMs,
    durationS: 10,
    probe,
    simulated: false,
    stations,
    occupancy,
    spectrum: { lowHz: 738e6, highHz: 808e6, topDb: -20, codes },
  };
}

export const entryOf = (cycle, more = {}) => ({
  cycle,
  incidents: [],
  evidence: [],
  forgotten: [],
  tracker: { tracks: [], ended: [], cells: [], holds: [] },
  messages: [],
  ...more,
});
