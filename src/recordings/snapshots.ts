import { SAMPLE_BYTES } from '../dsp/samples.js';
import { SNAPSHOT_S, type Snapshot } from '../dsp/snapshot.js';
import { feedSegment, frameBytes } from '../formats/iq/feed.js';
import type { IqRecording, Segment } from '../formats/recording.js';

/** More of one tuning would find few more cells. */
const MOST_SNAPSHOTS = 4;

/** Of a tuning's segments, equal parts spread evenly. A stream gives its first. */
function parts(recording: IqRecording, segments: readonly Segment[]): Segment[] {
  const size = frameBytes(recording);
  const mostSamples = Math.round(SNAPSHOT_S * recording.sampleRateHz);
  const longest = segments.toSorted((a, b) => b.bytes - a.bytes).slice(0, MOST_SNAPSHOTS);
  return longest.flatMap((segment) => {
    const all = Math.min(
      Math.floor(segment.bytes / size),
      recording.source.file ? Number.POSITIVE_INFINITY : MOST_SNAPSHOTS * mostSamples,
    );
    const count = Math.min(Math.ceil(all / mostSamples), Math.floor(MOST_SNAPSHOTS / longest.length));
    const apart = Math.floor(all / count);
    return Array.from({ length: count }, (_, index) => ({
      ...segment,
      offset: segment.offset + index * apart * size,
      bytes: Math.min(apart, mostSamples) * size,
    }));
  });
}

/** A few snapshots of each tuning, one at a time, so that a long file costs no more time or memory than a short one. */
export async function* readSnapshots(recording: IqRecording): AsyncGenerator<Snapshot> {
  const { sampleRateHz, fullScale, segments } = recording;
  const format = recording.datatype.kernelFormat;
  const tunings = [...new Set(segments.map(({ centerHz }) => centerHz))];
  const all = tunings.flatMap((hz) =>
    parts(
      recording,
      segments.filter(({ centerHz }) => centerHz === hz),
    ),
  );
  const room = new Uint8Array((Math.round(SNAPSHOT_S * sampleRateHz) + 1) * SAMPLE_BYTES[format]);
  for (const part of all.sort((a, b) => a.offset - b.offset)) {
    let length = 0;
    const commit = (bytes: number): void => {
      length += bytes;
    };
    await feedSegment(recording, part, { space: () => room.subarray(length), commit });
    const bytes = room.subarray(0, length - (length % SAMPLE_BYTES[format]));
    if (bytes.length > 0) yield { bytes, format, fullScale, sampleRateHz, centerHz: part.centerHz };
  }
}
