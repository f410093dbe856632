// Writes an exhibit's samples as SigMF recordings.
import { createHash } from 'node:crypto';
import { type FileHandle, open, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SAMPLE_BYTES } from '../dsp/samples.js';
import { sum } from '../dsp/statistics.js';
import { feedSegment, frameBytes } from '../formats/iq/feed.js';
import { type SigmfDescription, sigmfMetaText } from '../formats/iq/sigmf-writer.js';
import type { IqRecording } from '../formats/recording.js';
import type { Take } from '../measurement/take.js';
import { round } from '../units.js';
import { VERSION } from '../version.js';
import type { RecordingFacts, SampleFacts } from './finding.js';
import { captureFields } from './takes.js';

/** What a source has for an exhibit. */
export type Sampled = Pick<SampleFacts, 'dbmOffset' | 'linearityDb'> &
  ({ recording: IqRecording; noise?: IqRecording } | { takes: AsyncIterable<Take>; sweep: SampleFacts['sweep'] });

export interface Writing extends Pick<SigmfDescription, 'hardware' | 'description' | 'simulated'> {
  folder: string;
  mostBytes: number;
  /** Called before so many more bytes are written. */
  onBytes?(bytes: number): void;
  nowMs(): number;
}

interface Written {
  /** Null if there was none, or no room for any. */
  samples: SampleFacts | null;
  /** There were more than there was room for. */
  isCut: boolean;
}

type Stream = Pick<SigmfDescription, 'format' | 'sampleRateHz' | 'fullScale' | 'rail' | 'gainDb'>;

/** A recording is copied in parts of so many samples. */
const PART_SAMPLES = 1 << 18;

/** It never blocks: a card can take many seconds to flush so much. */
class RecordingWriter {
  private readonly captures: SigmfDescription['captures'] = [];
  private readonly hash = createHash('sha512');
  private file: FileHandle | undefined;
  bytes = 0;

  constructor(
    private readonly name: string,
    private readonly stream: Stream,
    private readonly writing: Writing,
  ) {}

  get seconds(): number {
    return this.bytes / SAMPLE_BYTES[this.stream.format] / this.stream.sampleRateHz;
  }

  startCapture(capture: Omit<SigmfDescription['captures'][number], 'sampleStart'>): void {
    this.captures.push({ ...capture, sampleStart: this.bytes / SAMPLE_BYTES[this.stream.format] });
  }

  async write(bytes: Uint8Array): Promise<void> {
    this.writing.onBytes?.(bytes.length);
    this.file ??= await open(join(this.writing.folder, `${this.name}.sigmf-data`), 'w');
    await this.file.writeFile(bytes);
    this.hash.update(bytes);
    this.bytes += bytes.length;
  }

  async finish(): Promise<RecordingFacts> {
    const { name, stream, writing, captures, bytes } = this;
    await this.file?.sync();
    const sha512 = this.hash.digest('hex');
    const meta = sigmfMetaText({ ...writing, ...stream, sha512, captures, recorder: `bemwatch ${VERSION}` });
    await writeFile(join(writing.folder, `${name}.sigmf-meta`), meta, { flush: true });
    const [{ centerHz, timeMs }] = captures;
    const time = timeMs === undefined ? null : new Date(timeMs).toISOString();
    return { name, sha512, bytes, sampleRateHz: stream.sampleRateHz, centerHz, time };
  }

  async close(): Promise<void> {
    await this.file?.close();
  }
}

const framesIn = (recording: IqRecording): number[] =>
  recording.segments.map(({ bytes }) => Math.floor(bytes / frameBytes(recording)));

const bytesIn = (recording: IqRecording): number =>
  sum(framesIn(recording)) * SAMPLE_BYTES[recording.datatype.kernelFormat];

/** As the kernel gets it, and so with one channel and I before Q. Each segment is cut to the same share. */
async function copy(recording: IqRecording, share: number, writer: RecordingWriter): Promise<void> {
  const size = frameBytes(recording);
  const part = new Uint8Array(PART_SAMPLES * SAMPLE_BYTES[recording.datatype.kernelFormat]);
  for (const [at, all] of framesIn(recording).entries()) {
    const [{ centerHz, offset }, frames] = [recording.segments[at], Math.floor(share * all)];
    if (frames > 0) writer.startCapture({ centerHz, timeMs: at === 0 ? recording.startMs : undefined });
    for (let done = 0; done < frames; done += PART_SAMPLES) {
      let length = 0;
      const commit = (bytes: number): void => {
        length += bytes;
      };
      const segment = { centerHz, offset: offset + done * size, bytes: Math.min(PART_SAMPLES, frames - done) * size };
      await feedSegment(recording, segment, { space: () => part.subarray(length), commit });
      await writer.write(part.subarray(0, length));
    }
  }
}

/** A cut that leaves less of a segment leaves too little to judge. */
const FEWEST_SAMPLES = 1 << 14;

export async function writeSamples(sampled: Sampled, writing: Writing): Promise<Written> {
  const writers = new Map<string, RecordingWriter>();
  const writerOf = (name: string, stream: Stream): RecordingWriter =>
    writers.get(name) ?? (writers.set(name, new RecordingWriter(name, stream, writing)).get(name) as RecordingWriter);
  let isCut = false;
  try {
    if ('takes' in sampled) {
      let [number, bytes] = [0, 0];
      for await (const take of sampled.takes) {
        const { format, sampleRateHz, fullScale, rail, gainDb, centerHz } = take;
        bytes += take.bytes.length;
        isCut = bytes > writing.mostBytes;
        if (isCut) break;
        // One recording for each gain, so that any tool can compare the levels within it.
        const writer = writerOf(`gain_${round(gainDb, 2)}`, { format, sampleRateHz, fullScale, rail, gainDb });
        writer.startCapture({ centerHz, timeMs: writing.nowMs(), more: captureFields(take, number++) });
        await writer.write(take.bytes);
      }
    } else {
      const named = Object.entries({ samples: sampled.recording, ...(sampled.noise && { noise: sampled.noise }) });
      const share = Math.min(1, writing.mostBytes / sum(named.map(([, recording]) => bytesIn(recording))));
      isCut = share < 1;
      const isEnough = !isCut || named.every(([, one]) => framesIn(one).some((all) => share * all >= FEWEST_SAMPLES));
      for (const [name, recording] of isEnough ? named : []) {
        const { datatype, sampleRateHz, fullScale, rail } = recording;
        await copy(recording, share, writerOf(name, { format: datatype.kernelFormat, sampleRateHz, fullScale, rail }));
      }
    }
    const noise = writers.get('noise');
    const main = [...writers.values()]
      .filter((one) => one !== noise && one.bytes > 0)
      .sort((a, b) => b.bytes - a.bytes);
    if (main.length === 0) return { samples: null, isCut };
    const { dbmOffset, linearityDb } = sampled;
    const samples = {
      recordings: await Promise.all(main.map((writer) => writer.finish())),
      seconds: round(sum(main.map(({ seconds }) => seconds)), 6),
      noise: await noise?.finish(),
      sweep: 'sweep' in sampled ? sampled.sweep : undefined,
    };
    return { samples: { ...samples, dbmOffset, linearityDb }, isCut };
  } finally {
    await Promise.all([...writers.values()].map((writer) => writer.close()));
  }
}
