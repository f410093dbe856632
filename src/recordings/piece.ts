import { type Dwell, DwellAnalyzer } from '../dsp/dwell.js';
import type { EngineName } from '../dsp/engines.js';
import { Welch } from '../dsp/welch.js';
import type { WindowName } from '../dsp/windows.js';
import { feedSegment } from '../formats/iq/feed.js';
import type { IqRecording, Segment } from '../formats/recording.js';
import type { FrameSums } from '../measurement/frame-sums.js';
import { FrameTallier } from '../measurement/frame-tallier.js';
import type { Range } from '../units.js';

export interface Analysis {
  fftSize: number;
  engine?: EngineName;
  /** For a plain estimate. Without it, the dwells have all that verdicts need. */
  window?: WindowName;
  /** For each piece. */
  maxSlices?: number;
  /** The base stations' blocks. With any, the frames of all the samples are summed too. */
  blocks?: readonly Range[];
  examined?: readonly Range[];
}

/** A part of a segment that is analysed on its own. */
export interface Piece extends Segment {
  measureImages: boolean;
  /** How much of its raw samples to keep. */
  keepS: number;
  /** From the start of the recording. */
  startS: number;
}

export interface Analysed {
  dwell: Dwell;
  frames?: FrameSums;
}

/** Analyses pieces of a recording, one after another. Each thread has its own. */
export class PieceAnalyzer {
  readonly welch: Welch;
  private readonly dwells: DwellAnalyzer | undefined;
  private frames: FrameTallier | undefined;

  constructor(
    { datatype, sampleRateHz, fullScale, rail }: IqRecording,
    private readonly analysis: Analysis,
  ) {
    const { fftSize, engine, window, maxSlices = 0 } = analysis;
    const onScreened = (bytes: Uint8Array, isSound: boolean): void => this.frames?.push(bytes, isSound);
    const options = { format: datatype.kernelFormat, fftSize, engine, fullScale, rail };
    this.dwells = window ? undefined : new DwellAnalyzer({ ...options, sampleRateHz, maxSlices, onScreened });
    this.welch = this.dwells?.welch ?? new Welch({ ...options, window });
  }

  async analyse(recording: IqRecording, piece: Piece, onProgress?: (bytes: number) => void): Promise<Analysed> {
    const { dwells, welch } = this;
    const { blocks = [], examined, engine } = this.analysis;
    const { sampleRateHz, fullScale, datatype } = recording;
    const { centerHz, measureImages, keepS, startS } = piece;
    if (dwells) Object.assign(dwells, { measureImages, keepS, startS });
    const stream = { format: datatype.kernelFormat, fullScale, sampleRateHz, centerHz };
    this.frames =
      blocks.length > 0 ? new FrameTallier(stream, { blocks, examined, engine, startS: () => startS }) : undefined;
    await feedSegment(recording, piece, welch, onProgress);
    const dwell = dwells?.finish(centerHz) ?? { ...welch.finish(), centerHz, sampleRateHz, slices: [], sliceSpread: 0 };
    return { dwell, frames: this.frames?.finish() };
  }
}

/** Keeps an analyser from one cycle to the next, so that its kernel's memory is not allocated over and over. */
export class AnalyzerStore {
  private kept: { key: string; analyzer: PieceAnalyzer } | undefined;

  /** Nothing stays stored until `keep`, since an analyser that failed halfway holds samples. */
  take(recording: IqRecording, analysis: Analysis): { analyzer: PieceAnalyzer; keep: () => void } {
    const { datatype, sampleRateHz, fullScale, rail } = recording;
    const key = JSON.stringify([datatype.name, sampleRateHz, fullScale, rail, analysis]);
    const analyzer = this.kept?.key === key ? this.kept.analyzer : new PieceAnalyzer(recording, analysis);
    this.kept = undefined;
    const keep = (): void => {
      this.kept = { key, analyzer };
    };
    return { analyzer, keep };
  }
}
