// The cells of a recording or of a receiver, for `cells` and `init`.
import { CellFinder, LEAST_FOR_CELLS, type Survey } from '../cells/search.js';
import type { Config } from '../config/load.js';
import { checkFinite } from '../dsp/dwell.js';
import type { EngineName } from '../dsp/engines.js';
import { secondsOf, usableBand } from '../dsp/snapshot.js';
import { Welch } from '../dsp/welch.js';
import { InputError } from '../errors.js';
import type { Recording } from '../formats/recording.js';
import { MOST_CLIPPED_SHARE } from '../measurement/stitching/passband.js';
import { readSnapshots } from '../recordings/snapshots.js';
import { formatMHz, round, widthHz } from '../units.js';
import { note, Progress } from './terminal.js';

const PLAIN_FFT_SIZE = 1024;

/** What the recording cannot show goes into its notes. It is an error if that leaves nothing to tell. */
export async function surveyRecording(recording: Recording, engine?: EngineName): Promise<Survey> {
  const { name } = recording.source;
  if (recording.kind !== 'iq')
    throw new InputError(`${name}: it holds levels only. Cells are told by their sync signals, which takes IQ samples`);
  const finder = new CellFinder(engine);
  const { datatype, fullScale, rail } = recording;
  const welch = new Welch({ format: datatype.kernelFormat, fftSize: PLAIN_FFT_SIZE, fullScale, rail, engine });
  const seen = { seconds: 0, hz: 0, samples: 0, clipped: 0 };
  for await (const snapshot of readSnapshots(recording)) {
    welch.push(snapshot.bytes);
    const result = welch.finish();
    if (result.frames > 0) checkFinite(result, name);
    seen.samples += result.samples;
    seen.clipped += result.clippedSamples;
    seen.seconds = Math.max(seen.seconds, secondsOf(snapshot));
    seen.hz = widthHz(usableBand(snapshot));
    if (seen.hz >= LEAST_FOR_CELLS.lte.hz && result.frames > 0) finder.add(snapshot);
  }
  const survey = finder.survey();
  const lack = ({ seconds, hz }: { seconds: number; hz: number }): string | undefined => {
    if (seen.samples > 0 && seen.hz < hz)
      return `it is too narrow: ${formatMHz(seen.hz)} MHz of it is usable, and ${formatMHz(hz)} MHz is needed`;
    return seen.seconds < seconds
      ? `it is too short: its longest run is ${round(1000 * seen.seconds, 2)} ms, and ${1000 * seconds} ms is needed`
      : undefined;
  };
  const [forLte, forNr] = [lack(LEAST_FOR_CELLS.lte), lack(LEAST_FOR_CELLS.nr)];
  const clipping =
    seen.clipped > MOST_CLIPPED_SHARE * seen.samples &&
    `${round((100 * seen.clipped) / seen.samples, 2)} % of its samples are clipped`;
  if (survey.cells.length === 0 && forLte)
    throw new InputError(`${name}: ${forLte} to find a cell. Record 20 ms at 1.92 MS/s or more`);
  if (forLte ?? forNr)
    recording.notes.push(`${forLte ?? forNr} to be sure of finding every ${forLte ? '' : 'NR '}cell`);
  if (clipping) recording.notes.push(`${clipping}, so powers read low and weak cells may be missed. Lower the gain`);
  return survey;
}

export async function surveySource(config: Config): Promise<Survey> {
  const { source } = config;
  if (source.type === 'file') {
    const recording = await (await import('../daemon/sources/file-source.js')).openConfiguredRecording(source);
    const survey = await surveyRecording(recording, source.engine).finally(() => recording.source.close());
    for (const text of recording.notes) note(`${recording.source.name}: ${text}`);
    return survey;
  }
  const progress = new Progress(true);
  const { surveyReceiver } = await import('../daemon/sources/survey.js');
  const { clipped, ...survey } = await surveyReceiver(source, config, (done, all) =>
    progress.show(() => `Searching for cells: tuning ${done} of ${all}`),
  ).finally(() => progress.end());
  if (clipped) note('The receiver clipped, so powers read low and weak cells may be missed. Lower source.gain');
  return survey;
}
