import { existsSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { type Config, demoConfig, loadConfig } from '../../config/load.js';
import type { FileSourceConfig, LiveSourceConfig } from '../../config/source-schema.js';
import { openConfiguredRecording } from '../../daemon/sources/file-source.js';
import { gainSetting, openConfiguredTuner } from '../../daemon/sources/live-setup.js';
import { SAMPLE_BYTES } from '../../dsp/samples.js';
import { fileError, InputError } from '../../errors.js';
import { feedSegment, frameBytes } from '../../formats/iq/feed.js';
import { DatasetWriter, type SigmfDescription, sigmfMetaText } from '../../formats/iq/sigmf-writer.js';
import { isOverloaded } from '../../measurement/stitching/passband.js';
import { withRemedy } from '../../receivers/remedies.js';
import { GainControl } from '../../sweep/gain-control.js';
import { Hop } from '../../sweep/hop.js';
import { formatMHz, middleHz } from '../../units.js';
import { VERSION } from '../../version.js';
import { counted } from '../../wording/verdicts.js';
import { EXIT } from '../exit.js';
import { note, Progress, print } from '../terminal.js';

interface Flags {
  config?: string;
  center?: number;
  duration?: number;
}

const DWELL_S = 0.05;

type Recorded = Omit<SigmfDescription, 'recorder'>;

async function fromReceiver(source: LiveSourceConfig, config: Config, flags: Flags, path: string): Promise<Recorded> {
  const centerHz = flags.center ?? source.center ?? middleHz(config.stations.at(0)?.mask.block ?? config.range);
  const tuner = await openConfiguredTuner(source);
  try {
    const gain = new GainControl(tuner, gainSetting(source));
    const hop = new Hop(centerHz);
    await gain.measureFloor(centerHz);
    for await (const { dwell, gainIndex } of gain.visit(hop, DWELL_S)) {
      if (isOverloaded(dwell)) note('warning: the receiver clips at this gain');
      hop.add(dwell, gainIndex, 0, 0);
    }
    if (hop.isNew && hop.visits.length > 0) await gain.descend(hop, DWELL_S);
    const gainDb = gain.table.settings[hop.gainIndex ?? gain.table.reference];
    const written = await tuner.record({ centerHz, gainDb, durationS: flags.duration ?? 1 }, resolve(path));
    if (written.captures.length > 1)
      note(
        `warning: samples were lost ${counted(written.captures.length - 1, 'time')}; a new capture begins after each loss`,
      );
    return { ...tuner.info, ...written, gainDb, hardware: tuner.info.name, simulated: source.type === 'simulator' };
  } finally {
    await tuner.close();
  }
}

async function fromFile(source: FileSourceConfig, flags: Flags, path: string): Promise<Recorded> {
  const recording = await openConfiguredRecording(source, { centerHz: flags.center ?? source.center });
  try {
    if (recording.kind !== 'iq')
      throw new InputError(`${source.path}: it holds levels, not samples, and SigMF needs samples`);
    const { sampleRateHz, fullScale, startMs, simulated = false } = recording;
    const format = recording.datatype.kernelFormat;
    const writer = new DatasetWriter(path, format);
    const block = new Uint8Array(1 << 20);
    let left = frameBytes(recording) * Math.round((flags.duration ?? Number.POSITIVE_INFINITY) * sampleRateHz);
    for (const segment of recording.segments) {
      if (left <= 0) break;
      writer.startCapture(segment.centerHz, writer.captures.length === 0 ? startMs : undefined);
      left -= await feedSegment(
        recording,
        { ...segment, bytes: Math.min(left, segment.bytes) },
        { space: () => block, commit: (bytes) => writer.write(block.subarray(0, bytes)) },
      );
    }
    for (const text of recording.notes) note(`${source.path}: ${text}`);
    return { format, sampleRateHz, fullScale, simulated, ...writer.finish() };
  } finally {
    recording.source.close();
  }
}

export async function run(name: string, flags: Flags): Promise<number> {
  const config = flags.config === undefined ? demoConfig() : loadConfig(flags.config);
  if (flags.duration === 0) throw new InputError('--duration must be over 0');
  const stem = name.replace(/\.sigmf(-meta|-data)?$/, '');
  const [metaPath, dataPath] = [`${stem}.sigmf-meta`, `${stem}.sigmf-data`];
  if (existsSync(metaPath)) throw new InputError(`${metaPath}: it already exists`);
  try {
    writeFileSync(dataPath, '', { flag: 'wx' });
  } catch (error) {
    throw fileError(dataPath, error);
  }
  const progress = new Progress(true);
  const ticker = setInterval(
    () => progress.show(() => `Recording: ${Math.round(statSync(dataPath).size / 1e6)} MB`),
    250,
  );
  try {
    const { source } = config;
    const recorded = await (source.type === 'file'
      ? fromFile(source, flags, dataPath)
      : fromReceiver(source, config, flags, dataPath));
    writeFileSync(metaPath, sigmfMetaText({ ...recorded, recorder: `bemwatch ${VERSION}` }));
    progress.end();
    const samples = Math.floor(statSync(dataPath).size / SAMPLE_BYTES[recorded.format]);
    print(
      `Wrote ${metaPath}: ${counted(samples, `${recorded.simulated ? 'simulated ' : ''}sample`)}, ${recorded.format}, ${formatMHz(recorded.sampleRateHz)} MS/s at ${formatMHz(recorded.captures[0].centerHz)} MHz`,
    );
    return EXIT.done;
  } catch (error) {
    const isEmpty = statSync(dataPath).size === 0;
    if (isEmpty) rmSync(dataPath);
    throw error instanceof InputError
      ? error
      : new Error(`${withRemedy(error)}${isEmpty ? '' : ` What came before is in ${dataPath}, as raw samples.`}`);
  } finally {
    clearInterval(ticker);
    progress.end();
  }
}
