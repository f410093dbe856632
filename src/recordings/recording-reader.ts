import { isSpoiled } from '../dsp/damage/damage.js';
import { verdictFftSize } from '../dsp/dwell.js';
import { FULL_SCALE } from '../dsp/samples.js';
import type { Snapshot } from '../dsp/snapshot.js';
import { InputError } from '../errors.js';
import { frameBytes } from '../formats/iq/feed.js';
import type { IqRecording, Recording, Segment, Trace } from '../formats/recording.js';
import type { ByteSource } from '../formats/source.js';
import { DBM_OFFSETS_DB } from '../formats/traces/levels.js';
import type { FrameSums } from '../measurement/frame-sums.js';
import type { Observation } from '../measurement/observation.js';
import { isOverloaded } from '../measurement/stitching/passband.js';
import { round } from '../units.js';
import { type AnalyseOptions, analyseSegments } from './analyse.js';
import { Continuity } from './join.js';
import { observeDwells } from './observe-dwells.js';

/** What one period of a recording shows. */
export interface Excerpt {
  observation: Observation;
  /** For each tuning that can be trusted, the frames of all its samples. Only if blocks were given. */
  frames: Map<number, FrameSums>;
  unit: string;
  /** When it began, if the recording says. */
  startMs?: number;
  /** Of IQ samples. */
  durationS?: number;
  stream?: Pick<Snapshot, 'format' | 'fullScale' | 'sampleRateHz'>;
  samples: number;
  clippedSamples: number;
  /** Its samples, for as long as the recording is open. Of a stream, only their start. */
  again?: IqRecording;
}

/** The seconds of samples that damage has not left out. Nothing for a trace. */
export const analysedSeconds = ({ samples, stream, observation }: Excerpt): number | undefined =>
  stream && round(Math.max(0, samples - (observation.damage?.leftOutSamples ?? 0)) / stream.sampleRateHz, 6);

export type ReadOptions = Pick<AnalyseOptions, 'engine' | 'threads' | 'onProgress' | 'store' | 'blocks' | 'examined'>;

/** An analyser's filter is still felt this many resolution bandwidths from a strong signal. */
const FILTER_REACH = 2;

function observeTrace(trace: Trace): Observation {
  const { lowHz, binHz, power, peakDetector } = trace;
  const offsetDb = DBM_OFFSETS_DB[trace.unit];
  return {
    lowHz,
    binHz,
    power,
    peakDetector,
    swept: true,
    artifact: trace.artifact,
    blurHz: Math.max(binHz, FILTER_REACH * trace.resolutionHz),
    dbmOffsetDb: offsetDb === undefined ? undefined : () => offsetDb,
  };
}

/** A period has at least so many samples: a few dozen frames at the usual rates. */
const FEWEST_SAMPLES = 16_384;

/** So much of a stream's period is held for an exhibit: two snapshots of 8 bits at 20 MS/s. */
const KEPT_BYTES = 3.3e6;

/** A stream cannot be read again, so the start of a period is kept as it passes. */
function remembering(recording: IqRecording, [first]: Segment[]): { read: IqRecording; again(): IqRecording } {
  const { source } = recording;
  const size = frameBytes(recording);
  const kept = Buffer.allocUnsafe(Math.min(first.bytes, size * Math.floor(KEPT_BYTES / size)));
  let length = 0;
  const keeping: ByteSource['read'] = async (into, position) => {
    const bytes = await source.read(into, position);
    if (position === first.offset + length)
      length += Buffer.from(into.buffer, into.byteOffset, bytes).copy(kept, length);
    return bytes;
  };
  const fromKept: ByteSource['read'] = async (into, position) => kept.subarray(position, length).copy(into);
  return {
    read: { ...recording, source: { ...source, read: keeping } },
    again: () => ({
      ...recording,
      source: { ...source, read: fromKept },
      segments: [{ ...first, offset: 0, bytes: length - (length % size) }],
    }),
  };
}

/** Cuts a recording into periods and observes each. `check` reads it as one endless period. */
export class RecordingReader {
  private readonly left: Segment[];
  private samples = 0;
  private readonly continuity = new Continuity();

  constructor(readonly recording: Recording) {
    this.left = recording.kind === 'iq' ? [...recording.segments] : [];
  }

  /** Nothing once the recording has ended. */
  async next(periodS: number, options: ReadOptions = {}): Promise<Excerpt | undefined> {
    const { recording } = this;
    if (recording.kind === 'iq') return this.nextIq(recording, periodS, options);
    const trace = await recording.next(periodS, options.onProgress);
    return (
      trace && {
        observation: observeTrace(trace),
        frames: new Map(),
        unit: trace.unit,
        startMs: trace.startMs,
        samples: 0,
        clippedSamples: 0,
      }
    );
  }

  private async nextIq(recording: IqRecording, periodS: number, options: ReadOptions): Promise<Excerpt | undefined> {
    const { sampleRateHz, source } = recording;
    const size = frameBytes(recording);
    const segments = this.take(size * Math.max(FEWEST_SAMPLES, Math.round(periodS * sampleRateHz)), size);
    if (segments.length === 0) return undefined;
    const fftSize = verdictFftSize(
      sampleRateHz,
      segments.reduce((most, segment) => Math.max(most, segment.bytes), 0) / size,
    );
    const { read, again } = source.file
      ? { read: recording, again: (): IqRecording => ({ ...recording, segments }) }
      : remembering(recording, segments);
    const startS = this.samples / sampleRateHz;
    const { dwells, frames, samples } = await analyseSegments(read, segments, { ...options, fftSize, startS });
    if (dwells.length === 0 && this.samples === 0)
      throw new InputError(
        `${source.name}: it has no unbroken run of ${fftSize} samples, the least that can be judged`,
      );
    if (dwells.length === 0) return undefined;
    const startMs =
      recording.startMs === undefined
        ? undefined
        : Math.round(recording.startMs + (1000 * this.samples) / sampleRateHz);
    this.samples += samples;
    const clippedSamples = dwells.reduce((all, dwell) => all + dwell.clippedSamples, 0);
    const followed = dwells.map((dwell) => this.continuity.follow(dwell, startS));
    const format = recording.datatype.kernelFormat;
    const sound = followed.filter((dwell) => !isSpoiled(dwell) && !isOverloaded(dwell));
    return {
      observation: observeDwells(followed),
      frames: new Map([...frames].filter(([centerHz]) => sound.some((dwell) => dwell.centerHz === centerHz))),
      unit: 'dBFS',
      startMs,
      durationS: samples / sampleRateHz,
      stream: { format, fullScale: recording.fullScale ?? FULL_SCALE[format], sampleRateHz },
      samples,
      clippedSamples,
      again: { ...again(), startMs },
    };
  }

  /** A remainder of under a tenth of a period joins the period before it: alone it would be a poor measurement. */
  private take(periodBytes: number, size: number): Segment[] {
    const all = this.left.reduce((bytes, segment) => bytes + segment.bytes, 0);
    if (all <= 1.1 * periodBytes) return this.left.splice(0);
    const taken: Segment[] = [];
    for (let wanted = periodBytes; wanted >= size; wanted -= taken[taken.length - 1].bytes) {
      const [first] = this.left;
      taken.push({ ...first, bytes: Math.min(wanted, first.bytes) });
      if (first.bytes <= wanted) this.left.shift();
      else this.left[0] = { ...first, offset: first.offset + wanted, bytes: first.bytes - wanted };
    }
    return taken;
  }
}

/** A whole recording as one period. */
export async function readOnce(recording: Recording, options: ReadOptions = {}): Promise<Excerpt> {
  const excerpt = await new RecordingReader(recording).next(Number.POSITIVE_INFINITY, options);
  if (!excerpt) throw new InputError(`${recording.source.name}: it has been read already`);
  return excerpt;
}

/** What a whole recording shows, ready to be judged. */
export const observeRecording = async (recording: Recording, options: ReadOptions = {}): Promise<Observation> =>
  (await readOnce(recording, options)).observation;
