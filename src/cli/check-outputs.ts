// The files that `check` writes: its report and its bundle.
import { createHash } from 'node:crypto';
import { createReadStream, existsSync, mkdtempSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { NO_CALIBRATION } from '../daemon/sources/source.js';
import { stationFacts } from '../daemon/station-facts.js';
import { at, fileError, InputError } from '../errors.js';
import { MOST_SAMPLE_BYTES, tarFilesOf } from '../exhibits/bundle.js';
import { type Circumstances, evidenceOf } from '../exhibits/evidence.js';
import { readKeyFile, SigningKey } from '../exhibits/key.js';
import { makeExhibit } from '../exhibits/make.js';
import { sigmfMetaFor } from '../formats/iq/sigmf.js';
import type { IqRecording, Recording } from '../formats/recording.js';
import { openFile } from '../formats/source.js';
import { tarChunks } from '../formats/tar.js';
import type { Tally } from '../measurement/tally.js';
import type { Excerpt } from '../recordings/recording-reader.js';
import { type CheckedFile, recordingReport } from '../report/recording.js';
import type { Judgement } from '../verdict/judge.js';
import type { Station } from '../verdict/types.js';
import { restsOnWords } from '../wording/cases.js';
import { conclusion } from '../wording/verdicts.js';
import { EXIT } from './exit.js';
import type { InputFlags } from './flags.js';
import { describeRecording } from './input.js';
import { openOutput } from './journal.js';
import { note } from './terminal.js';

export interface OutputFlags extends InputFlags {
  report?: string;
  bundle?: string;
  signingKey?: string;
  noise?: string;
  linearity?: number;
}

interface Checked {
  path: string;
  recording: Recording;
  excerpt: Excerpt;
  /** That of `--noise`. */
  noise?: Excerpt;
  tally: Tally;
  station: Station;
  judgement: Judgement;
  uncertaintyDb: number;
}

async function sha512Of(path: string): Promise<string> {
  const hash = createHash('sha512');
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest('hex');
}

const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();

/** The file was closed after it was judged. It stays open now until the command ends. */
const reopened = (recording: IqRecording): IqRecording =>
  recording.source.file ? { ...recording, source: openFile(recording.source.file.path) } : recording;

async function writeBundle(
  to: string,
  checked: Checked,
  flags: OutputFlags,
  circumstances: Circumstances,
): Promise<CheckedFile['bundle']> {
  const { excerpt, noise, station, tally, uncertaintyDb } = checked;
  const { signingKey, engine, threads } = flags;
  const pem = signingKey === undefined ? undefined : readKeyFile(signingKey);
  const key = at(signingKey ?? '', () => new SigningKey(pem));
  let folder: string;
  try {
    folder = mkdtempSync(join(dirname(to), '.bemwatch-bundle-'));
  } catch (error) {
    throw fileError(to, error);
  }
  const cleanUp = (): void => rmSync(folder, { recursive: true, force: true });
  const giveUp = (): never => process.exit(EXIT.failure);
  process.once('exit', cleanUp).once('SIGINT', giveUp).once('SIGTERM', giveUp);
  // A stream is read only once, and just its start is kept.
  const isWhole = [excerpt, ...(noise ? [noise] : [])].every(({ again }) => again?.source.file);
  try {
    const { bundle, finding, sha512 } = await makeExhibit({
      ...{ key, engine, threads, circumstances, unit: excerpt.unit },
      premises: {
        ...{ station: stationFacts({ ...station, id: '' }), mask: station.mask, neighbours: [], place: 0 },
        ...{ uncertaintyDb, corrections: {}, linearityDb: flags.linearity },
      },
      sampled: excerpt.again && { recording: reopened(excerpt.again), noise: noise?.again && reopened(noise.again) },
      writing: { folder, mostBytes: MOST_SAMPLE_BYTES, nowMs: Date.now, simulated: circumstances.simulated },
      sumsFor: (bySamples, isCut) => (bySamples && isWhole && !isCut ? undefined : tally),
      describe: ({ windows }, restsOn, sampleS) => ({
        statement: `${conclusion(windows)} ${restsOnWords({ restsOn, sampleS, spanS: tally.spanS })}`,
      }),
    });
    const draft = join(folder, '.draft');
    await pipeline(tarChunks(tarFilesOf(bundle), Date.parse(finding.time)), openOutput(draft));
    renameSync(draft, to);
    const statement = restsOnWords({ ...finding, sampleS: finding.samples?.seconds ?? 0, spanS: tally.spanS });
    note(`Wrote ${to}, signed with ${pem ? 'the' : 'the one-off'} key ${key.fingerprint}. ${statement}`);
    return { fileName: basename(to), sha512, key: key.fingerprint, statement };
  } catch (error) {
    throw fileError(to, error);
  } finally {
    cleanUp();
    process.off('exit', cleanUp).off('SIGINT', giveUp).off('SIGTERM', giveUp);
  }
}

export async function writeOutputs(checked: Checked, flags: OutputFlags): Promise<void> {
  const { path, recording, excerpt, station, judgement, uncertaintyDb } = checked;
  const filesOf = (given: string, read: string | undefined): string[] =>
    [...new Set([sigmfMetaFor(given) ?? given, read ?? given].map((one) => resolve(one)))].filter(
      (one) => given !== '-' && isFile(one),
    );
  const inputs = filesOf(path, recording.source.name);
  const taken = [
    ...inputs,
    ...filesOf(flags.noise ?? '-', checked.noise?.again?.source.name),
    ...filesOf(flags.signingKey ?? '-', undefined),
  ];
  for (const flag of ['bundle', 'report'] as const) {
    const to = flags[flag];
    if (to !== undefined && taken.includes(resolve(to)))
      throw new InputError(
        `--${flag} ${to} would overwrite the recording or another of its files. Choose another name`,
      );
    if (to !== undefined) taken.push(resolve(to));
  }
  if (flags.bundle !== undefined && (flags.bundle === '-' || (existsSync(flags.bundle) && !isFile(flags.bundle))))
    throw new InputError(`--bundle ${flags.bundle}: this is not a file. Name one`);
  const name = path === '-' ? 'standard input' : basename(path);
  const circumstances: Circumstances = {
    time: new Date().toISOString(),
    probe: { id: '', name: null, latitude: null, longitude: null },
    receiver: { type: 'file', name, format: describeRecording(recording), notes: recording.notes.join('; ') || null },
    calibration: NO_CALIBRATION,
    clock: { sync: 'unknown', jumps: 0, lastJumpS: null },
    simulated: recording.kind === 'iq' && recording.simulated === true,
    uncertaintyDb,
    budget: null,
  };
  const bundle =
    flags.bundle === undefined ? undefined : await writeBundle(flags.bundle, checked, flags, circumstances);
  if (flags.report === undefined) return;
  const hashes = await Promise.all(
    inputs.map(async (input): Promise<[string, string]> => [basename(input), await sha512Of(input)]),
  );
  const evidence = evidenceOf(stationFacts({ ...station, id: '' }), judgement, {}, circumstances);
  const file = { name, description: describeRecording(recording), notes: recording.notes, hashes, bundle };
  try {
    writeFileSync(flags.report, recordingReport(evidence, { ...file, startMs: excerpt.startMs, unit: excerpt.unit }));
  } catch (error) {
    throw fileError(flags.report, error);
  }
}
