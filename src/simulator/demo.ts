import { iqKernel } from '../dsp/iq-kernel.js';
import { SAMPLE_BYTES } from '../dsp/samples.js';
import { hash32 } from '../dsp/statistics.js';
import type { Receiver } from '../receivers/receiver.js';
import type { Clock } from '../system/clock.js';
import { MHZ, rangeMHz } from '../units.js';
import { Air } from './air.js';
import { type ReceiverModel, SimulatedReceiver } from './receiver.js';
import type { SectorModel } from './sector.js';

export interface SimulatorSettings {
  type: 'simulator';
  sampleRateHz: number;
  seed: number;
}

/** The middle operator's amplifiers are overdriven for a part of every round. */
const FAULT = { fromS: 20, untilS: 80, roundS: 180, dbc: -20 };

/** Its traffic comes in bursts of so many seconds, for this share of the time. */
const TRAFFIC = { burstS: 0.013, share: 0.65 };

/** One frame, and a few tunings of it, keep the demonstration as small as a real probe. */
const LOOP_S = 0.01;
const KEPT_BYTES = 8e6;

/** The simulator rests this many times as long as it works, to leave the CPU to others. */
const REST = 1;

/** Three operators on one mast, each with a 10 MHz LTE carrier on two antennas, in 758-788 MHz. */
function demoSite(seed: number, middle: 'idle' | 'busy' | 'faulty'): SectorModel[] {
  return [
    { centerMHz: 763, pci: 101, load: 0.2 },
    { centerMHz: 773, pci: 212, load: middle === 'idle' ? 0 : 0.9 },
    { centerMHz: 783, pci: 333, load: 0.15 },
  ].map(({ centerMHz, ...cell }, index) => ({
    ...cell,
    technology: 'lte',
    centerHz: centerMHz * MHZ,
    resourceBlocks: 50,
    antennas: 2,
    powerDb: -50 - index,
    crestDb: 8,
    delayS: 0.0012 * index,
    floorAclrDb: 58,
    band: rangeMHz(758, 788),
    path: { echo: { db: -20, delayS: (0.6 + 0.2 * index) * 1e-6 } },
    fault:
      middle === 'faulty' && index === 1
        ? { kind: 'compression', smoothness: 1, dbc: FAULT.dbc, onAll: true }
        : undefined,
    seed: 16 * (seed + index),
  }));
}

export function demoReceiver(sampleRateHz: number, seed: number): ReceiverModel {
  return {
    sampleRateHz,
    bits: 12,
    noiseDbPerHz: -176,
    imageDb: -55,
    aliasDb: -60,
    aliasFallDbPerOctave: 40,
    dcDb: -45,
    spur: { offset: 0.125, levelDb: -75 },
    distortsAtDb: 5,
    gainErrorDb: 0.5,
    seed,
  };
}

/** The demonstration site, in real time. */
export function openSimulator({ sampleRateHz, seed }: SimulatorSettings, clock: Clock): Receiver {
  const [idle, healthy, faulty] = (['idle', 'busy', 'faulty'] as const).map(
    (middle) => new Air(iqKernel(), demoSite(seed, middle), LOOP_S),
  );
  const airAt = (timeS: number): Air => {
    if (hash32(Math.floor(timeS / TRAFFIC.burstS)) > TRAFFIC.share * 2 ** 32) return idle;
    return timeS % FAULT.roundS >= FAULT.fromS && timeS % FAULT.roundS < FAULT.untilS ? faulty : healthy;
  };
  const receiver = new SimulatedReceiver(airAt, demoReceiver(sampleRateHz, seed), KEPT_BYTES);
  const startMs = clock.steadyMs();
  let owedMs = 0;
  return {
    info: receiver.info,
    tune: (centerHz) => receiver.tune(centerHz),
    setGain: (gainDb) => receiver.setGain(gainDb),
    skip: (samples) =>
      receiver.skip(Math.max(samples, ((clock.steadyMs() - startMs) / 1000 - receiver.timeS) * sampleRateHz)),
    async read(into, timeoutMs) {
      const beforeMs = clock.steadyMs();
      const bytes = await receiver.read(into, timeoutMs);
      owedMs += REST * (clock.steadyMs() - beforeMs);
      const restMs = Math.max(owedMs, startMs + 1000 * receiver.timeS - clock.steadyMs());
      if (restMs > 5) {
        owedMs = 0;
        await clock.sleep(restMs);
      }
      return bytes;
    },
    close: () => receiver.close(),
  };
}

const RECORDED = { sampleRateHz: 30.72e6, centerMHz: 773.6, seconds: 0.02, gainDb: 30 };

/** The middle operator of that site alone, as one of several receivers records it. */
export async function recordDemo(
  middle: 'busy' | 'faulty',
  seed: number,
  receiverSeed: number,
): Promise<
  Pick<Receiver['info'], 'format' | 'fullScale' | 'sampleRateHz'> & {
    bytes: Uint8Array;
    captures: { sampleStart: number; centerHz: number }[];
    station: { block: string; eirp: number; antennas: number };
  }
> {
  const { sampleRateHz, centerMHz, seconds, gainDb } = RECORDED;
  const air = new Air(iqKernel(), [demoSite(seed, middle)[1]], seconds);
  const receiver = new SimulatedReceiver(() => air, demoReceiver(sampleRateHz, 1 + receiverSeed));
  const { format, fullScale, blockSamples } = receiver.info;
  const centerHz = centerMHz * MHZ;
  receiver.tune(centerHz);
  receiver.setGain(gainDb);
  receiver.skip(sampleRateHz / 10);
  const length = Math.round(seconds * sampleRateHz) * SAMPLE_BYTES[format];
  const bytes = new Uint8Array(length + blockSamples * SAMPLE_BYTES[format]);
  for (let done = 0; done < length; ) done += await receiver.read(bytes.subarray(done), 1);
  await receiver.close();
  const station = { block: '768-778', eirp: 59, antennas: 2 };
  return {
    bytes: bytes.subarray(0, length),
    format,
    fullScale,
    sampleRateHz,
    captures: [{ sampleStart: 0, centerHz }],
    station,
  };
}
