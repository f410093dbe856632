import { setImmediate as nextTurn } from 'node:timers/promises';
import { InputError } from '../errors.js';
import type { Recording } from '../formats/recording.js';
import type { Observation } from '../measurement/observation.js';
import { type Layout, Tallier, tallyFrames, tallySpectrum, USUAL_LINEARITY_DB } from '../measurement/tallier.js';
import { addTallies, type Tally } from '../measurement/tally.js';
import { type Excerpt, type ReadOptions, RecordingReader } from './recording-reader.js';

/** The tally of a period that was read with the layout's blocks. Other work gets a turn between its snapshots. */
export async function tallyExcerpt(
  { observation, frames, unit, durationS, stream }: Excerpt,
  layout: Layout,
  tallier: Tallier,
): Promise<Tally> {
  // A trace in an absolute unit is an analyser's. The sweep tools of cheap receivers have none.
  const linearityDb = USUAL_LINEARITY_DB[stream || unit === 'dB' ? 'receiver' : 'analyser'];
  let tally: Tally = { ...tallySpectrum(observation, layout, durationS), linearityDb };
  if (!stream) return tally;
  for (const [centerHz, sums] of frames)
    tally = addTallies(tally, tallyFrames({ ...stream, centerHz, scale: 1 }, { frames: sums }));
  for (const snapshot of observation.snapshots ?? []) {
    for (const part of tallier.parts(snapshot, { frames: false })) {
      tally = addTallies(tally, part);
      await nextTurn();
    }
  }
  return tally;
}

/** Reads all of a recording as one period. */
export async function readWhole(
  recording: Recording,
  layout: Layout,
  { dbmOffsetDb, ...options }: ReadOptions & Pick<Observation, 'dbmOffsetDb'> = {},
): Promise<{ excerpt: Excerpt; tally: Tally }> {
  const excerpt = await new RecordingReader(recording).next(Number.POSITIVE_INFINITY, {
    ...options,
    blocks: layout.blocks,
    examined: layout.examined,
  });
  if (!excerpt) throw new InputError(`${recording.source.name}: it holds nothing to judge`);
  if (dbmOffsetDb) excerpt.observation.dbmOffsetDb = dbmOffsetDb;
  const tallier = new Tallier(options.engine);
  tallier.nextCycle(layout);
  return { excerpt, tally: await tallyExcerpt(excerpt, layout, tallier) };
}

/** The tally of every sample of a recording. */
export const tallyRecording = async (recording: Recording, layout: Layout, options: ReadOptions = {}): Promise<Tally> =>
  (await readWhole(recording, layout, options)).tally;
