import { connect, type Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { InputError, messageOf } from '../errors.js';
import { formatMHz, fromDb, rangeMHz } from '../units.js';
import { RTL_GAIN, RTLSDR } from './drivers/rtlsdr.js';
import { withLaw } from './gain-law.js';
import { Lag } from './lag.js';
import type { Receiver, ReceiverInfo } from './receiver.js';

export interface RtlTcpSettings {
  type: 'rtl_tcp';
  host: string;
  port: number;
  sampleRateHz: number;
  ppm?: number;
  biasTee?: boolean;
}

const COMMAND = { frequency: 1, sampleRate: 2, manualGain: 3, gain: 4, ppm: 5, digitalAgc: 8, biasTee: 14 } as const;
const HEADER_BYTES = 12;
const CONNECT_TIMEOUT_MS = 5000;
const BLOCK_SAMPLES = 65_536;
const MOST_HELD_BYTES = 16 << 20;

/** By the tuner type in the header: name, tuning range in MHz and gain range in dB. */
const TUNERS: Record<number, [string, number, number, number, number]> = {
  1: ['E4000', 52, 2200, -1, 42],
  2: ['FC0012', 22, 948, -9.9, 19.2],
  3: ['FC0013', 22, 1100, -9.9, 19.7],
  4: ['FC2580', 146, 924, 0, 0],
  5: ['R820T', 24, 1766, 0, 49.6],
  6: ['R828D', 24, 1766, 0, 49.6],
};

/**
 * Nothing is acknowledged and no retune is marked. So the time that a change of gain takes to show is measured, and
 * taken so many times. On top comes the time that the server needs to set a frequency and a gain.
 */
const SETTLE = { measuredTimes: 1.5, serverS: 0.06, unmeasuredS: 0.2 };

/** A step from the lowest gain to the highest shows by at least this much, even with no antenna. */
const GAIN_SHOWS = fromDb(3);
const LONGEST_DELAY_S = 0.5;
const PIECE_SAMPLES = 4096;

/** What the server reads from its dongle at a time (rtl_tcp.c, with librtlsdr's default). */
const TRANSFER_SAMPLES = 131_072;

const LATENESS_MEMORY_S = 10;

/** The server queues what the link cannot carry. Beyond this, the link is too slow to sweep over. */
const MOST_BACKLOG_S = 5;

/** How fast a shortfall is forgiven, in seconds a second: the dongle's clock is not ours, and it loses samples. */
const CLOCK_SLACK = 0.01;

class RtlTcpReceiver implements Receiver {
  readonly info: ReceiverInfo;
  private readonly lag = new Lag(CLOCK_SLACK);
  private chunks: Buffer[] = [];
  /** The longest that the server has lately been late with a transfer. It may be as late with a command. */
  private lateS = 0;
  private heldBytes = 0;
  private lost = false;
  private fault: string | undefined;
  private wake: (() => void) | undefined;

  constructor(
    private readonly socket: Socket,
    header: Buffer,
    settings: RtlTcpSettings,
  ) {
    const [tuner, lowMHz, highMHz, minDb, maxDb] = TUNERS[header.readUInt32BE(4)] ?? [
      'unknown tuner',
      24,
      1766,
      0,
      49.6,
    ];
    this.info = {
      name: `rtl_tcp ${settings.host}:${settings.port} ${tuner}`,
      sampleRateHz: settings.sampleRateHz,
      format: 'cu8',
      fullScale: 128,
      blockSamples: BLOCK_SAMPLES,
      tuning: rangeMHz(lowMHz, highMHz),
      gain: withLaw({ minDb, maxDb, stepDb: 0 }, tuner.startsWith('R82') ? RTL_GAIN : undefined),
      kind: RTLSDR.title,
      clockHz: RTLSDR.clockHz,
      transport: {
        transferSamples: TRANSFER_SAMPLES,
        queueSamples: MOST_HELD_BYTES / 2,
        inFlightSamples: 0,
        settleS: SETTLE.serverS + SETTLE.unmeasuredS,
        tuneS: 0,
      },
    };
    socket.on('data', (chunk: Buffer) => this.hold(chunk));
    socket.on('error', (error) => this.fail(`the rtl_tcp connection failed: ${messageOf(error)}`));
    socket.on('close', () => this.fail('the rtl_tcp server closed the connection'));
    this.send(COMMAND.sampleRate, settings.sampleRateHz);
    this.send(COMMAND.manualGain, 1);
    this.send(COMMAND.digitalAgc, 0);
    if (settings.ppm !== undefined) this.send(COMMAND.ppm, settings.ppm);
    if (settings.biasTee !== undefined) this.send(COMMAND.biasTee, +settings.biasTee);
  }

  tune(centerHz: number): boolean {
    this.send(COMMAND.frequency, centerHz);
    return true;
  }

  setGain(gainDb: number): void {
    this.send(COMMAND.gain, gainDb * 10);
  }

  async read(into: Uint8Array, timeoutMs: number): Promise<number | 'overflow'> {
    if (this.heldBytes < 2) await this.waitForData(timeoutMs);
    if (this.fault) throw new Error(this.fault);
    if (this.lost) {
      this.lost = false;
      return 'overflow';
    }
    // A TCP chunk may end between I and Q.
    const bytes = Math.min(this.heldBytes & ~1, 2 * BLOCK_SAMPLES);
    this.take(bytes, into);
    return bytes;
  }

  backlogSamples(): number {
    const lagS = this.lag.nowS();
    if (lagS > MOST_BACKLOG_S) {
      throw new Error(
        `the rtl_tcp stream is ${Math.round(lagS)} s behind: the link cannot carry ${formatMHz(this.info.sampleRateHz)} MS/s`,
      );
    }
    return Math.ceil((lagS + this.lateS) * this.info.sampleRateHz);
  }

  /** Measures how long a command takes to reach the samples, beyond the stream's own lag. */
  async measureDelay(): Promise<void> {
    const { gain, transport, sampleRateHz } = this.info;
    this.setGain(gain.minDb);
    const quiet = await this.powers(LONGEST_DELAY_S, () => false);
    const threshold = GAIN_SHOWS * Math.max(...quiet.slice(-Math.ceil(quiet.length / 4)));
    const lagS = this.lag.nowS() + this.heldBytes / 2 / sampleRateHz;
    this.setGain(gain.maxDb);
    const loud = await this.powers(LONGEST_DELAY_S, (power) => power > threshold);
    this.setGain(gain.minDb);
    const delayS = Math.max(0, (loud.length * PIECE_SAMPLES) / sampleRateHz - lagS);
    if (quiet.length > 0 && loud.some((power) => power > threshold))
      transport.settleS = SETTLE.serverS + SETTLE.measuredTimes * delayS;
  }

  close(): void {
    this.socket.destroy();
  }

  /** The mean power of each piece of the stream, in counts, for so long or until one is the last. Less if it stalls. */
  private async powers(seconds: number, isLast: (power: number) => boolean): Promise<number[]> {
    const piece = new Uint8Array(2 * PIECE_SAMPLES);
    const powers: number[] = [];
    const endMs = performance.now() + 2000 * seconds;
    while (powers.length * PIECE_SAMPLES < seconds * this.info.sampleRateHz && !isLast(powers.at(-1) ?? 0)) {
      while (this.heldBytes < piece.length) {
        if (this.fault || performance.now() > endMs) return powers;
        await this.waitForData(100);
      }
      this.take(piece.length, piece);
      powers.push(piece.reduce((total, byte) => total + (byte - 127.5) ** 2, 0) / PIECE_SAMPLES);
    }
    return powers;
  }

  private async waitForData(timeoutMs: number): Promise<void> {
    if (timeoutMs === 0 || this.fault) {
      // Two turns of the event loop are sure to poll the socket once.
      await nextTurn();
      return nextTurn();
    }
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, timeoutMs);
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  private hold(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.heldBytes += chunk.length;
    const { sampleRateHz } = this.info;
    const seconds = chunk.length / 2 / sampleRateHz;
    this.lateS = Math.max(
      this.lateS * Math.exp(-seconds / LATENESS_MEMORY_S),
      this.lag.nowS() - TRANSFER_SAMPLES / sampleRateHz,
    );
    this.lag.arrived(seconds);
    if (this.heldBytes > MOST_HELD_BYTES) {
      this.take(this.heldBytes & ~1);
      this.lost = true;
    }
    this.wake?.();
  }

  private take(bytes: number, into?: Uint8Array): void {
    for (let done = 0; done < bytes; ) {
      const part = this.chunks[0].subarray(0, bytes - done);
      into?.set(part, done);
      done += part.length;
      if (part.length === this.chunks[0].length) this.chunks.shift();
      else this.chunks[0] = this.chunks[0].subarray(part.length);
    }
    this.heldBytes -= bytes;
  }

  private fail(fault: string): void {
    this.fault ??= fault;
    this.wake?.();
  }

  private send(opcode: number, value: number): void {
    const command = Buffer.alloc(5, opcode);
    command.writeUInt32BE(Math.round(value) >>> 0, 1);
    this.socket.write(command);
  }
}

/** What comes first, up to the header's length. The rest stays in the socket. */
function readHeader(socket: Socket): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const read = (): void => {
      const header: Buffer | null = socket.read(HEADER_BYTES);
      if (!header) return;
      socket.off('readable', read);
      resolve(header);
    };
    socket.on('readable', read).once('error', reject);
    socket.once('close', () => reject(new Error('it closed the connection')));
  });
}

export async function openRtlTcp(settings: RtlTcpSettings): Promise<Receiver> {
  const { host, port, sampleRateHz } = settings;
  // The server would keep its old rate and say nothing.
  if (!((sampleRateHz > 225_000 && sampleRateHz <= 300_000) || (sampleRateHz > 900_000 && sampleRateHz <= 3_200_000))) {
    throw new InputError(
      `an RTL-SDR has no sample rate of ${formatMHz(sampleRateHz)} MS/s. Set source.sampleRate to 2.4M`,
    );
  }
  const socket = connect({ host, port, noDelay: true });
  const timer = setTimeout(
    () => socket.destroy(new Error('no greeting came; another client may hold it')),
    CONNECT_TIMEOUT_MS,
  );
  try {
    const header = await readHeader(socket);
    if (header.length < HEADER_BYTES || header.toString('latin1', 0, 4) !== 'RTL0')
      throw new Error('it did not greet as rtl_tcp does');
    clearTimeout(timer);
    const receiver = new RtlTcpReceiver(socket, header, settings);
    await receiver.measureDelay();
    return receiver;
  } catch (error) {
    socket.destroy();
    throw new Error(`the rtl_tcp server at ${host}:${port} could not be used: ${messageOf(error)}`);
  } finally {
    clearTimeout(timer);
  }
}
