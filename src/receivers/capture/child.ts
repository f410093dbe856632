// The capture process. Drivers hang and crash in native code, and only a process can be killed.
import { Socket } from 'node:net';
import { InputError, messageOf } from '../../errors.js';
import { DatasetWriter } from '../../formats/iq/sigmf-writer.js';
import { freeDeadBuffers } from '../../system/heap.js';
import { formatMHz } from '../../units.js';
import { openReceiver } from '../receivers.js';
import { Capture } from './capture.js';
import type { Answer, Call, CaptureCalls } from './protocol.js';
import { detachSamples, SAMPLE_PIPE_FD } from './sample-pipe.js';

let capture: Capture;
let unanswered = 0;

const calls: CaptureCalls = {
  async open(settings, options) {
    capture = new Capture(await openReceiver(settings), options);
    // It came as an argument, since a title can be no longer than the command line.
    if (process.argv[2]) process.title = process.argv[2];
    capture.warmUp();
    return capture.info;
  },
  dwell: (request) => capture.dwell(request, () => unanswered > 1),
  async record(request, path) {
    const { format, sampleRateHz } = capture.info;
    const writer = new DatasetWriter(path, format);
    const tuned = await capture.record(request, Math.round(request.durationS * sampleRateHz), (bytes, afterLoss) => {
      if (afterLoss || writer.captures.length === 0) writer.startCapture(request.centerHz, Date.now());
      writer.write(bytes);
    });
    if (!tuned) throw new InputError(`the receiver cannot be tuned to ${formatMHz(request.centerHz)} MHz`);
    return writer.finish();
  },
  close: async () => capture?.close(),
  list: async (drivers) => (await import('../soapy/devices.js')).listDevices(drivers),
};

async function answer({ name, args }: Call): Promise<Answer> {
  try {
    return { value: await Reflect.apply(calls[name], calls, args) };
  } catch (error) {
    return { error: messageOf(error), badInput: error instanceof InputError };
  }
}

// It breaks only when the parent is gone, which ends this process too.
const samplePipe = new Socket({ fd: SAMPLE_PIPE_FD, readable: false }).on('error', () => {});

let queue: Promise<unknown> = Promise.resolve();
process.on('message', (call: Call) => {
  unanswered++;
  if (call.name === 'close') capture?.interrupt();
  queue = queue.then(async () => {
    const light = detachSamples(await answer(call), samplePipe, (bytes) => capture.reuse(bytes));
    unanswered--;
    // A collection can outlast the driver's queue, so there is none while the stream must run on.
    process.send?.(light, () => unanswered === 0 && freeDeadBuffers());
  });
});
// A plain exit would run the drivers' destructors, which can hang.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
// A terminal or systemd signals the whole group. The parent decides when this process ends.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
