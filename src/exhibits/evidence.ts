// A judgement as evidence: its verdicts, its picture and the circumstances.

import type { Evidence, StationFacts } from '../incidents/evidence.js';
import { antennaFactorDb, chainLossDb, type ReceiveChain } from '../measurement/chain.js';
import { loadCurve } from '../report/load-curve.js';
import { plotOf } from '../report/traces.js';
import { MHZ, middleHz, round, span } from '../units.js';
import type { Judgement } from '../verdict/judge.js';
import { isFinding } from '../verdict/types.js';
import { VERSION } from '../version.js';

const PLOT_MARGIN_HZ = 20 * MHZ;
const PLOT_POINTS = 1500;

export type Circumstances = Pick<
  Evidence,
  'time' | 'probe' | 'receiver' | 'calibration' | 'clock' | 'simulated' | 'uncertaintyDb' | 'budget'
>;

export function evidenceOf(
  station: StationFacts,
  judgement: Judgement,
  chain: ReceiveChain,
  circumstances: Circumstances,
): Evidence {
  const { windows, signal } = judgement;
  const { lowHz, highHz } = span([station.block, ...windows.filter(isFinding)]);
  const known = (db: number): number | null => (Number.isFinite(db) ? round(db, 2) : null);
  return {
    ...circumstances,
    station,
    windows,
    signal,
    plot: plotOf(judgement, { lowHz: lowHz - PLOT_MARGIN_HZ, highHz: highHz + PLOT_MARGIN_HZ }, PLOT_POINTS),
    byLoad: windows
      .filter(isFinding)
      .map((one) => ({ lowHz: one.lowHz, highHz: one.highHz, points: loadCurve(judgement, one) })),
    chain: {
      lossDb: known(chainLossDb(chain, middleHz(station.block))),
      antennaFactorDb: known(antennaFactorDb(chain, middleHz(station.block))),
    },
    software: `bemwatch ${VERSION}`,
  };
}
