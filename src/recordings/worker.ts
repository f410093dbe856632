// A thread that takes pieces of a file until none is left.
import { once } from 'node:events';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { Welch } from '../dsp/welch.js';
import { parseDatatype } from '../formats/iq/datatypes.js';
import type { IqRecording } from '../formats/recording.js';
import { openFile } from '../formats/source.js';
import { type Analysis, type Piece, PieceAnalyzer } from './piece.js';

export interface WorkerJob {
  path: string;
  datatype: string;
  recording: Omit<IqRecording, 'source' | 'datatype'>;
  analysis: Analysis;
  pieces: Piece[];
  /** The index of the next piece that nobody has taken. */
  next: Int32Array;
}

const port = parentPort as MessagePort;
// This loads the engine while the job is being prepared.
new Welch({ format: 'ci16_le', fftSize: 1024, engine: workerData, blockSamples: 0 });
port.postMessage(null);
const [job] = (await once(port, 'message')) as [WorkerJob];
const source = openFile(job.path);
const recording = { ...job.recording, source, datatype: parseDatatype(job.datatype) };
const analyzer = new PieceAnalyzer(recording, job.analysis);
for (let index = Atomics.add(job.next, 0, 1); index < job.pieces.length; index = Atomics.add(job.next, 0, 1)) {
  port.postMessage({ index, ...(await analyzer.analyse(recording, job.pieces[index])) });
}
source.close();
