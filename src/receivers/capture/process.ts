import { type ChildProcess, fork } from 'node:child_process';
import { getPriority, setPriority } from 'node:os';
import type { Readable } from 'node:stream';
import { stripVTControlCharacters } from 'node:util';
import { InputError } from '../../errors.js';
import { type Cancel, type Clock, SYSTEM_CLOCK } from '../../system/clock.js';
import { freeDeadBuffers, SMALL_HEAP_ENV } from '../../system/heap.js';
import { deviceOf, type ReceiverSettings } from '../receivers.js';
import { CAPTURE_MARK, openFailure } from '../remedies.js';
import type { DeviceListing } from '../soapy/devices.js';
import type { Tuner } from '../tuner.js';
import { type CaptureOptions, DEFAULT_STALL_S, START_GRACE } from './capture.js';
import type { Answer, CaptureCalls } from './protocol.js';
import { SAMPLE_PIPE_FD, SampleReader } from './sample-pipe.js';

/** A USRP loads its FPGA image while it opens. */
const OPEN_DEADLINE_S = 60;
const CLOSE_DEADLINE_S = 1;
const KEPT_OUTPUT_CHARS = 1000;
const CAPTURE_NICENESS = -10;

/** A driver's queue holds some tens of milliseconds, and judging a cycle must not keep its reader waiting so long. */
function favour(pid: number | undefined): void {
  try {
    if (pid !== undefined) setPriority(pid, Math.min(getPriority(), CAPTURE_NICENESS));
  } catch {
    // That takes root or a limit, which the systemd unit gives.
  }
}

/** The parent's end of the capture process. Every call has a deadline, after which the process is killed. */
class CaptureProcess {
  private readonly child: ChildProcess;
  private readonly ended: Promise<unknown>;
  /** The calls that await their answers, oldest first. Only the oldest is being worked on, and has its deadline running. */
  private readonly pending: { name: string; deadlineS: number; resolve: (answer: Answer) => void }[] = [];
  private cancelDeadline: Cancel | undefined;
  private death: string | undefined;
  private output = '';

  /** `device` will show in the list of processes, so that another bemwatch can tell who holds it. */
  constructor(
    private readonly clock: Clock,
    device?: string,
    private readonly signal?: AbortSignal,
  ) {
    signal?.throwIfAborted();
    this.child = fork(new URL('./child.js', import.meta.url), device ? [CAPTURE_MARK + device] : [], {
      serialization: 'advanced',
      stdio: ['ignore', 'pipe', 'pipe', 'ipc', 'pipe'],
      // The young generation would otherwise grow to several times what this process keeps.
      execArgv: ['--max-semi-space-size=2'],
      env: { ...process.env, ...SMALL_HEAP_ENV },
    });
    favour(this.child.pid);
    // Drivers print freely. Their last words explain a failure, and must not reach our standard output.
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream?.on('data', (text) => {
        this.output = (this.output + text).slice(-KEPT_OUTPUT_CHARS);
      });
    }
    const samples = new SampleReader(this.child.stdio[SAMPLE_PIPE_FD] as Readable);
    let arrivals = Promise.resolve();
    this.child.on('message', (answer: Answer) => {
      arrivals = arrivals
        .then(() => samples.attachTo(answer))
        .then(
          () => this.settleOldest(answer),
          // The pipe breaks when the process ends, and its exit then names the cause.
          () => {},
        );
    });
    this.child.on('error', (error) => this.kill(`the capture process failed: ${error.message}`));
    this.ended = new Promise((resolve) => this.child.once('exit', resolve));
    this.child.once('exit', (code, cause) =>
      this.kill(`the receiver's driver crashed (${cause ?? `exit status ${code}`})`),
    );
    signal?.addEventListener('abort', this.abandon);
  }

  async call<Name extends keyof CaptureCalls>(
    deadlineS: number,
    name: Name,
    ...args: Parameters<CaptureCalls[Name]>
  ): Promise<Awaited<ReturnType<CaptureCalls[Name]>>> {
    if (this.death) throw new Error(this.death);
    this.output = '';
    const answer = await new Promise<Answer>((resolve) => {
      if (this.pending.push({ name, deadlineS, resolve }) === 1) this.watchOldest();
      this.child.send({ name, args });
    });
    if ('value' in answer) return answer.value as Awaited<ReturnType<CaptureCalls[Name]>>;
    if (answer.badInput) throw new InputError(answer.error);
    // The pipes may be a moment behind the answer.
    await this.clock.sleep(20);
    const said = stripVTControlCharacters(this.output)
      .trim()
      .split(/\s*\n\s*/)
      .slice(-4)
      .join('; ');
    throw new Error(said ? `${answer.error.replace(/[.!]$/, '')}. The driver said: ${said}` : answer.error);
  }

  /** Lets the driver close its device if it can, and ends the process either way. */
  async close(): Promise<void> {
    this.signal?.removeEventListener('abort', this.abandon);
    await this.clock.within(1000 * CLOSE_DEADLINE_S, this.call(CLOSE_DEADLINE_S, 'close')).catch(() => {});
    this.kill('the receiver is closed');
    // A process stuck in the kernel outlives even SIGKILL.
    await this.clock.within(1000 * CLOSE_DEADLINE_S, this.ended);
  }

  /** Closing cuts a dwell short. A driver that does not let it is killed. */
  private readonly abandon = (): void => {
    const cancel = this.clock.deadline(1000 * CLOSE_DEADLINE_S, () => this.kill('stopped'));
    this.call(CLOSE_DEADLINE_S, 'close').then(cancel, cancel);
  };

  private settleOldest(answer: Answer): void {
    this.pending.shift()?.resolve(answer);
    this.watchOldest();
    freeDeadBuffers();
  }

  private watchOldest(): void {
    this.cancelDeadline?.();
    const [oldest] = this.pending;
    if (!oldest) return;
    // If this process was itself held up, the answer may be waiting unread.
    const expire = (): unknown =>
      setImmediate(
        () =>
          this.pending[0] === oldest &&
          this.kill(`the receiver's driver hung: no answer to "${oldest.name}" in ${Math.round(oldest.deadlineS)} s`),
      );
    this.cancelDeadline = this.clock.deadline(1000 * oldest.deadlineS, expire);
  }

  private kill(cause: string): void {
    this.death ??= cause;
    this.child.kill('SIGKILL');
    this.cancelDeadline?.();
    for (const { resolve } of this.pending.splice(0)) resolve({ error: this.death, badInput: false });
  }
}

/** Searches with each of the SoapySDR drivers, or with the local ones if none is given. */
export async function listDevices(drivers: string[]): Promise<DeviceListing> {
  const child = new CaptureProcess(SYSTEM_CLOCK);
  return child.call(OPEN_DEADLINE_S, 'list', drivers).finally(() => child.close());
}

export interface RecordingTuner extends Tuner {
  record: CaptureCalls['record'];
}

/** Opens a receiver in a process of its own. */
export async function openTuner(
  settings: ReceiverSettings,
  options: CaptureOptions,
  signal?: AbortSignal,
  clock = SYSTEM_CLOCK,
): Promise<RecordingTuner> {
  const device = deviceOf(settings);
  const child = new CaptureProcess(clock, device, signal);
  try {
    const info = await child.call(OPEN_DEADLINE_S, 'open', settings, options);
    let grace = START_GRACE;
    const deadlineS = (durationS: number): number => {
      signal?.throwIfAborted();
      // A slow CPU takes longer than the samples last. A plain stall is reported sooner, by the capture process itself.
      return (grace + 1) * (options.stallS ?? DEFAULT_STALL_S) + 10 * (durationS + info.retuneS);
    };
    return {
      info: { ...info, listensMeanwhile: settings.type !== 'simulator' },
      async dwell(request) {
        const reply = await child.call(deadlineS(request.longestS ?? request.durationS), 'dwell', request);
        if (reply.failure !== 'untuned') grace = 1;
        return reply;
      },
      record: (request, path) => child.call(deadlineS(3 * request.durationS), 'record', request, path),
      close: () => child.close(),
    };
  } catch (error) {
    await child.close();
    throw device && !(error instanceof InputError) ? openFailure(device, error) : error;
  }
}
