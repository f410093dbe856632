import { createHash } from 'node:crypto';
import { createReadStream, existsSync, statSync, writeFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { evidenceOf } from '../daemon/evidence.js';
import { NO_CALIBRATION } from '../daemon/sources/source.js';
import { fileError, InputError } from '../errors.js';
import { sigmfMetaFor } from '../formats/iq/sigmf.js';
import type { Recording } from '../formats/recording.js';
import type { Excerpt } from '../recordings/recording-reader.js';
import { recordingReport } from '../report/recording.js';
import type { Judgement } from '../verdict/judge.js';
import { isFinding, type Station } from '../verdict/types.js';
import { describeRecording } from './input.js';

interface Checked {
  path: string;
  recording: Recording;
  excerpt: Excerpt;
  station: Station;
  judgement: Judgement;
  uncertaintyDb: number;
}

async function sha512Of(path: string): Promise<string> {
  const hash = createHash('sha512');
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest('hex');
}

export async function writeCheckReport(
  to: string,
  { path, recording, excerpt, station, judgement, uncertaintyDb }: Checked,
): Promise<void> {
  const inputs = [...new Set([sigmfMetaFor(path) ?? path, recording.source.name].map((one) => resolve(one)))].filter(
    (one) => path !== '-' && existsSync(one) && statSync(one).isFile(),
  );
  if (inputs.includes(resolve(to)))
    throw new InputError(`--report ${to} would overwrite the recording. Choose another name`);
  const evidence = evidenceOf({ ...station, id: '' }, judgement, judgement.windows.filter(isFinding), {
    time: new Date().toISOString(),
    probe: { id: '', name: null, latitude: null, longitude: null },
    receiver: {},
    calibration: NO_CALIBRATION,
    clock: { sync: 'unknown', jumps: 0, lastJumpS: null },
    simulated: recording.kind === 'iq' && recording.simulated === true,
    uncertaintyDb,
  });
  const hashes = await Promise.all(
    inputs.map(async (input): Promise<[string, string]> => [basename(input), await sha512Of(input)]),
  );
  const name = path === '-' ? 'standard input' : basename(path);
  try {
    writeFileSync(
      to,
      recordingReport(evidence, {
        name,
        description: describeRecording(recording),
        notes: recording.notes,
        startMs: excerpt.startMs,
        hashes,
      }),
    );
  } catch (error) {
    throw fileError(to, error);
  }
}
