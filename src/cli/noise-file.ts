// The recording that `check --noise` names.
import { binCenterHz, type Spectrum } from '../dsp/spectrum.js';
import { quantile } from '../dsp/statistics.js';
import { InputError } from '../errors.js';
import type { Recording } from '../formats/recording.js';
import { CARRIER_OVER_NOISE, overNoise, sureNoiseShare, terminatedNoise, withNoise } from '../measurement/noise.js';
import type { Tally } from '../measurement/tally.js';
import { type Excerpt, readOnce } from '../recordings/recording-reader.js';
import { formatMHz, round, toDb } from '../units.js';
import type { InputFlags } from './flags.js';
import { withRecording } from './input.js';

/** What must be the same in both recordings, in words. */
function settingsOf(recording: Recording): string {
  if (recording.kind === 'trace') return recording.formatName;
  const centers = [...new Set(recording.segments.map(({ centerHz }) => formatMHz(centerHz)))].sort().join(', ');
  return `${recording.datatype.name} at ${formatMHz(recording.sampleRateHz)} MS/s and ${centers} MHz`;
}

async function readNoise(
  path: string,
  flags: InputFlags,
  main: Recording,
): Promise<{ noise: Spectrum; excerpt: Excerpt }> {
  const excerpt = await withRecording(path, flags, (recording, onProgress) => {
    if (settingsOf(recording) === settingsOf(main))
      return readOnce(recording, { engine: flags.engine, threads: flags.threads, onProgress });
    throw new InputError(
      `${path}: it is ${settingsOf(recording)}, and the recording is ${settingsOf(main)}. Record the noise at the same settings`,
    );
  });
  const { observation } = excerpt;
  const noise = terminatedNoise(observation);
  const [least, most] = [0, 1].map((share) => quantile(noise.power, share));
  if (!(least > 0))
    throw new InputError(`${path}: it holds no noise that can be measured. Record both at a higher gain`);
  if (observation.peakDetector)
    throw new InputError(`${path}: a peak detector overstates noise. Measure both with an RMS detector`);
  if (most > CARRIER_OVER_NOISE * least || observation.overloaded?.includes(1))
    throw new InputError(
      `${path}: there is a signal near ${formatMHz(round(binCenterHz(noise, noise.power.indexOf(most)), -5))} MHz, so the input was not terminated. Put a 50 ohm load in place of the antenna`,
    );
  return { noise, excerpt };
}

export async function withNoiseFile(
  tally: Tally,
  path: string,
  flags: InputFlags,
  main: Recording,
): Promise<{ tally: Tally; noise?: Excerpt }> {
  const { noise, excerpt } = await readNoise(path, flags, main);
  const result = withNoise(tally, noise);
  if (sureNoiseShare(result.spectrum) > 0) return { tally: result, noise: excerpt };
  const overDb = round(-toDb(overNoise(result.spectrum)), 1);
  throw new InputError(
    Number.isNaN(overDb)
      ? `${path}: it covers none of the recording. Record the noise at the same settings`
      : `${path}: its noise is ${overDb} dB over the quietest part of the recording. Record both at the same gain, one soon after the other`,
  );
}
