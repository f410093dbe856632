// From a bundle's files to its verdicts. The probe and `verify` both get them here, and in no other way.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { EngineName } from '../dsp/engines.js';
import { InputError } from '../errors.js';
import { openDataset } from '../formats/iq/sigmf.js';
import { parseSigmfMeta } from '../formats/iq/sigmf-meta.js';
import type { IqRecording } from '../formats/recording.js';
import { openFile } from '../formats/source.js';
import { correctionDb } from '../measurement/chain.js';
import { terminatedNoise, withNoise } from '../measurement/noise.js';
import { layoutOf } from '../measurement/tallier.js';
import type { Tally } from '../measurement/tally.js';
import { observeRecording } from '../recordings/recording-reader.js';
import { readWhole } from '../recordings/tally-excerpt.js';
import { type Judgement, judgeSite } from '../verdict/judge.js';
import type { Station } from '../verdict/types.js';
import { type Bundle, contentOf, FILES } from './bundle.js';
import type { SampleFacts, Terms } from './finding.js';
import { decodeSums } from './sums-codec.js';
import { tallyTakes } from './takes.js';

export interface Computing {
  engine?: EngineName;
  threads?: number;
  /** Called whenever the work moves on. */
  onProgress?(): void;
}

/** What is fixed before anything is measured. */
export type Premises = Omit<Terms, 'samples' | 'restsOn'>;

function stationsOf({ station, mask, neighbours, place }: Premises): Station[] {
  const { method, antennas, conducted, pci, fullLoad, antennaGainDbi } = station;
  return neighbours.toSpliced(place, 0, { mask, method, antennas, conducted, pci, fullLoad, antennaGainDbi });
}

export function judgeTally(tally: Tally, premises: Premises): Judgement {
  const { uncertaintyDb, corrections: chain, linearityDb, place, neighbours } = premises;
  const { judgements } = judgeSite(tally, stationsOf(premises), { uncertaintyDb, chain, linearityDb });
  return judgements[Math.min(place, neighbours.length)];
}

export async function withRecording<Result>(
  bundle: Bundle,
  name: string,
  work: (recording: IqRecording) => Promise<Result>,
): Promise<Result> {
  const [metaName, data] = [`${name}.sigmf-meta`, bundle.get(`${name}.sigmf-data`)];
  const meta = parseSigmfMeta(metaName, await contentOf(bundle, metaName));
  if (!data || Buffer.isBuffer(data)) throw new InputError(`${name}.sigmf-data is missing`);
  const source = openFile(data.path);
  try {
    return await work(await openDataset(metaName, meta, { ...data, source }, { checksum: false }));
  } finally {
    source.close();
  }
}

export async function judgeSamples(
  bundle: Bundle,
  { recordings, noise, sweep, dbmOffset, linearityDb }: SampleFacts,
  premises: Premises,
  computing: Computing,
): Promise<Judgement> {
  const layout = layoutOf(stationsOf(premises).map(({ mask }) => mask));
  const dbmOffsetDb = dbmOffset === undefined ? undefined : (hz: number): number => correctionDb(dbmOffset, hz);
  const options = { ...computing, dbmOffsetDb };
  if (sweep) {
    const turn = (): Promise<void> => nextTurn(computing.onProgress?.());
    const tally = await tallyTakes(bundle, recordings, sweep, layout, { ...options, turn });
    return judgeTally({ ...tally, linearityDb }, premises);
  }
  if (recordings.length > 1) throw new InputError('only a sweep can have more than one recording');
  const { tally } = await withRecording(bundle, recordings[0].name, (recording) =>
    readWhole(recording, layout, options),
  );
  const quiet =
    noise && (await withRecording(bundle, noise.name, (recording) => observeRecording(recording, computing)));
  return judgeTally(quiet ? withNoise(tally, terminatedNoise(quiet)) : tally, premises);
}

export const judgeSums = async (bundle: Bundle, premises: Premises): Promise<Judgement> =>
  judgeTally(await decodeSums(await contentOf(bundle, FILES.sums)), premises);
