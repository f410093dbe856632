import type { Status } from '../api/probe.js';
import type { Config } from '../config/load.js';
import type { Change } from '../incidents/track.js';
import type { Entry } from '../store/pending.js';
import { sameRange } from '../units.js';
import { evidenceClip, evidenceOf } from './evidence.js';
import type { Measured } from './judging.js';
import type { Source } from './sources/source.js';

/** A new clip is taken when an emission has grown by this much since the last. */
const NEW_CLIP_DB = 1;

export interface Scene {
  measured: Measured;
  config: Config;
  status: Status;
  source: Source;
  /** The margin of the cycle after which an incident's clip was taken. */
  clipMarginDb(id: string): number | undefined;
}

/** The evidence and clips that a cycle's changes call for. */
export async function gatherProof(
  changes: readonly Change[],
  { measured, config, status, source, clipMarginDb }: Scene,
): Promise<Pick<Entry, 'evidence' | 'clips'>> {
  const { time, probe, calibration, clock, simulated } = status;
  const { uncertaintyDb, chain, budget } = config;
  const proof: Pick<Entry, 'evidence' | 'clips'> = { evidence: [], clips: [] };
  for (const { incident, alert, opened, worseByDb } of changes) {
    const { id, worst } = incident;
    const index = config.stations.findIndex((station) => station.id === incident.station);
    if (index < 0 || !worst || incident.state !== 'open') continue;
    const [station, judgement] = [config.stations[index], measured.judgements[index]];
    const circumstances = { time, probe, calibration, clock, simulated, uncertaintyDb, chain, budget };
    if (worseByDb > 0)
      proof.evidence.push([
        id,
        evidenceOf(station, judgement, incident.windows, { ...circumstances, receiver: source.settings() }),
      ]);
    // A return or a spread may be weaker than the worst, which the clip is to show.
    const isNew = alert?.event === 'opened' || alert?.cause === 'violation';
    if (!opened || !(isNew || worseByDb > 0)) continue;
    if (!isNew && worst.marginDb > (clipMarginDb(id) ?? Number.POSITIVE_INFINITY) - NEW_CLIP_DB) continue;
    const emission = judgement.windows.find((window) => sameRange(window, worst))?.emission ?? worst;
    const clip = await source.clip(emission, station.mask.block);
    if (clip) proof.clips.push([id, evidenceClip(clip, incident, source.state.name)]);
  }
  return proof;
}
