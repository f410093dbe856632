import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { InputError, messageOf } from '../errors.js';
import { formatMHz, rangeMHz } from '../units.js';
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
 * Nothing is acknowledged and no retune is marked. The server takes some 50 ms to set a frequency and a gain, and the
 * network's delay is allowed for as so many times what connecting took.
 */
const SETTLE = { serverS: 0.06, roundTrips: 4 };

/** What the server reads from its dongle at a time (rtl_tcp.c, with librtlsdr's default). */
const TRANSFER_SAMPLES = 131_072;

/** The server queues what the link cannot carry. Beyond this, the link is too slow to sweep over. */
const MOST_BACKLOG_S = 5;

/** How fast a shortfall is forgiven, in seconds a second: the dongle's clock is not ours, and it loses samples. */
const CLOCK_SLACK = 0.01;

class RtlTcpReceiver implements Receiver {
  readonly info: ReceiverInfo;
  private readonly lag = new Lag(CLOCK_SLACK);
  private chunks: Buffer[] = [];
  private heldBytes = 0;
  private lost = false;
  private fault: string | undefined;
  private wake: (() => void) | undefined;

  constructor(
    private readonly socket: Socket,
    header: Buffer,
    settings: RtlTcpSettings,
    roundTripS: number,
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
        settleS: SETTLE.serverS + SETTLE.roundTrips * roundTripS,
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
    return Math.ceil(lagS * this.info.sampleRateHz);
  }

  close(): void {
    this.socket.destroy();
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
    this.lag.arrived(chunk.length / 2 / this.info.sampleRateHz);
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
  let startMs = performance.now();
  const socket = connect({ host, port, noDelay: true }).on('lookup', () => {
    startMs = performance.now();
  });
  const timer = setTimeout(
    () => socket.destroy(new Error('no greeting came; another client may hold it')),
    CONNECT_TIMEOUT_MS,
  );
  try {
    await once(socket, 'connect');
    const roundTripS = (performance.now() - startMs) / 1000;
    const header = await readHeader(socket);
    if (header.length < HEADER_BYTES || header.toString('latin1', 0, 4) !== 'RTL0')
      throw new Error('it did not greet as rtl_tcp does');
    return new RtlTcpReceiver(socket, header, settings, roundTripS);
  } catch (error) {
    socket.destroy();
    throw new Error(`the rtl_tcp server at ${host}:${port} could not be used: ${messageOf(error)}`);
  } finally {
    clearTimeout(timer);
  }
}
