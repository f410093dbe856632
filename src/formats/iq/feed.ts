import { setImmediate as nextTurn } from 'node:timers/promises';
import { SAMPLE_BYTES, swapIq } from '../../dsp/samples.js';
import type { IqRecording, Segment } from '../recording.js';

/** Takes samples in the recording's `kernelFormat`. A Welch is one. */
interface SampleSink {
  space(): Uint8Array;
  commit(bytes: number): void;
}

/** Blocks between two turns of the event loop, so that a signal or a web request need not wait for a long file. */
const BLOCKS_PER_TURN = 64;

export const frameBytes = (recording: Pick<IqRecording, 'datatype' | 'channels'>): number =>
  recording.datatype.sampleBytes * recording.channels;

/** Picks one channel's samples out of whole frames, in the kernel's format. Returns their length in bytes. */
function convert({ datatype, channel, channels }: IqRecording, frames: Uint8Array, into: Uint8Array): number {
  const { sampleBytes } = datatype;
  const count = frames.length / (sampleBytes * channels);
  const view = new DataView(frames.buffer, frames.byteOffset, frames.length);
  const floats =
    datatype.name === datatype.kernelFormat ? undefined : new Float32Array(into.buffer, into.byteOffset, 2 * count);
  for (let sample = 0, at = channel * sampleBytes; sample < count; sample++, at += sampleBytes * channels) {
    if (floats) {
      floats[2 * sample] = datatype.value(view, at);
      floats[2 * sample + 1] = datatype.value(view, at + sampleBytes / 2);
    } else {
      for (let byte = 0; byte < sampleBytes; byte++) into[sample * sampleBytes + byte] = frames[at + byte];
    }
  }
  return count * SAMPLE_BYTES[datatype.kernelFormat];
}

/** Streams a segment into the sink, straight from the source where it needs no conversion. Returns the bytes read. */
export async function feedSegment(
  recording: IqRecording,
  segment: Segment,
  sink: SampleSink,
  onProgress?: (bytes: number) => void,
): Promise<number> {
  const { source, datatype, channels } = recording;
  const size = frameBytes(recording);
  const staging =
    datatype.name === datatype.kernelFormat && channels === 1 && !recording.swapIq
      ? undefined
      : new Uint8Array(size * Math.ceil(2 ** 18 / size));
  let staged = 0;
  let done = 0;
  for (let block = 1; done < segment.bytes; block++) {
    const space = sink.space();
    const room =
      staging?.subarray(staged, size * Math.floor(space.length / SAMPLE_BYTES[datatype.kernelFormat])) ?? space;
    const bytes = await source.read(
      room.subarray(0, Math.min(room.length, segment.bytes - done)),
      segment.offset + done,
    );
    if (bytes === 0) break;
    done += bytes;
    if (staging) {
      const whole = staged + bytes - ((staged + bytes) % size);
      const length = convert(recording, staging.subarray(0, whole), space);
      if (recording.swapIq) swapIq(space.subarray(0, length), datatype.kernelFormat);
      sink.commit(length);
      staging.copyWithin(0, whole, staged + bytes);
      staged += bytes - whole;
    } else {
      sink.commit(bytes);
    }
    onProgress?.(bytes);
    if (block % BLOCKS_PER_TURN === 0) await nextTurn();
  }
  return done;
}
