import { createHash } from 'node:crypto';
import type { WatchedStation } from '../config/stations.js';
import { sigmfMetaText } from '../formats/iq/sigmf-writer.js';
import type { Evidence, EvidenceClip, StationFacts } from '../incidents/evidence.js';
import type { Incident } from '../incidents/incident.js';
import { antennaFactorDb, chainLossDb } from '../measurement/chain.js';
import type { Clip } from '../measurement/clip.js';
import { DEFAULT_UNCERTAINTY_DB } from '../measurement/uncertainty.js';
import { plotOf } from '../report/traces.js';
import { withEvidenceWorking } from '../store/kept-working.js';
import { MHZ, middleHz, type Range, round, span } from '../units.js';
import type { Judgement } from '../verdict/judge.js';
import type { JudgeOptions } from '../verdict/types.js';
import { VERSION } from '../version.js';
import { headline } from '../wording/incidents.js';

const PLOT_MARGIN_HZ = 20 * MHZ;
const PLOT_POINTS = 1500;

export function stationFacts({
  id,
  name,
  mask,
  method,
  antennas = 1,
  conducted = false,
  pci,
}: WatchedStation): StationFacts {
  return {
    id,
    name: name ?? null,
    block: { lowHz: mask.block.lowHz, highHz: mask.block.highHz },
    method,
    antennas,
    conducted,
    terminal: mask.terminal,
    pci,
  };
}

export type Circumstances = Pick<Evidence, 'time' | 'probe' | 'receiver' | 'calibration' | 'clock' | 'simulated'> &
  JudgeOptions & { budget?: Evidence['budget'] };

/** `about` are the ranges that the plot must show, besides the block. */
export function evidenceOf(
  station: WatchedStation,
  judgement: Judgement,
  about: readonly Range[],
  circumstances: Circumstances,
): Evidence {
  const { chain = {}, uncertaintyDb = DEFAULT_UNCERTAINTY_DB, budget = null, ...rest } = circumstances;
  const { block } = station.mask;
  const shown = span([block, ...about]);
  const known = (db: number): number | null => (Number.isFinite(db) ? round(db, 2) : null);
  return {
    ...rest,
    station: stationFacts(station),
    windows: withEvidenceWorking(judgement.windows),
    signal: judgement.signal,
    plot: plotOf(
      judgement,
      { lowHz: shown.lowHz - PLOT_MARGIN_HZ, highHz: shown.highHz + PLOT_MARGIN_HZ },
      PLOT_POINTS,
    ),
    uncertaintyDb: round(uncertaintyDb, 2),
    budget,
    chain: {
      lossDb: known(chainLossDb(chain, middleHz(block))),
      antennaFactorDb: known(antennaFactorDb(chain, middleHz(block))),
    },
    software: `bemwatch ${VERSION}`,
  };
}

export function evidenceClip(
  { samples, centerHz, timeMs, ...clip }: Clip,
  incident: Incident,
  hardware: string,
): EvidenceClip {
  const sha512 = createHash('sha512').update(samples).digest('hex');
  const about = {
    recorder: `bemwatch ${VERSION}`,
    hardware,
    description: `Incident ${incident.id}. ${headline(incident)}`,
    simulated: incident.simulated,
  };
  return {
    samples,
    sha512,
    marginDb: incident.worstMarginDb ?? 0,
    meta: sigmfMetaText({ ...clip, ...about, sha512, captures: [{ sampleStart: 0, centerHz, timeMs }] }),
  };
}
