import { setTimeout as sleep } from 'node:timers/promises';
import { MHZ } from '../../units.js';
import type { Receiver } from '../receiver.js';
import { type EmitterModel, wanderingLoad } from './emitter.js';
import { type ReceiverModel, SimulatedReceiver } from './receiver.js';

export interface SimulatorSettings {
  type: 'simulator';
  sampleRateHz: number;
  seed: number;
}

/** The lowest operator's amplifier is overdriven for a part of every round. */
const FAULT = { fromS: 10, untilS: 55, roundS: 120, regrowthDbc: -24 };
const HEALTHY_REGROWTH_DBC = -52;

/** The simulator rests this many times as long as it works, to leave the CPU to others. */
const REST = 1;

/** Three operators on one mast, each with a 10 MHz carrier, in 758-788 MHz. */
function demoSite(seed: number): EmitterModel[] {
  const isFaulty = (timeS: number): boolean =>
    timeS % FAULT.roundS >= FAULT.fromS && timeS % FAULT.roundS < FAULT.untilS;
  return [763, 773, 783].map((centerMHz, index) => ({
    centerHz: centerMHz * MHZ,
    widthHz: 9 * MHZ,
    powerDb: -50 - index,
    load: wanderingLoad(seed + index, 0.8 - 0.15 * index, 0.15, 7, 0.45),
    pilots: true,
    regrowthDbc: (timeS) => (index === 0 && isFaulty(timeS) ? FAULT.regrowthDbc : HEALTHY_REGROWTH_DBC),
    echo: { amplitude: 0.15, delayS: (0.6 + 0.2 * index) * 1e-6, phase: index },
    seed: seed + index,
  }));
}

export function demoReceiver(sampleRateHz: number, seed: number): ReceiverModel {
  return {
    sampleRateHz,
    bits: 12,
    noiseDbPerHz: -176,
    imageDb: -45,
    aliasDb: -50,
    aliasFallDbPerOctave: 40,
    dcDb: -45,
    spur: { offset: 0.125, levelDb: -65 },
    distortsAtDb: 5,
    gainErrorDb: 0.5,
    seed,
  };
}

/** The demonstration site, on the wall clock. */
export function openSimulator({ sampleRateHz, seed }: SimulatorSettings): Receiver {
  const receiver = new SimulatedReceiver(demoSite(seed), demoReceiver(sampleRateHz, seed));
  const startMs = performance.now();
  let owedMs = 0;
  return {
    info: receiver.info,
    tune: (centerHz) => receiver.tune(centerHz),
    setGain: (gainDb) => receiver.setGain(gainDb),
    skip(samples) {
      receiver.skip(samples);
      receiver.timeS = Math.max(receiver.timeS, (performance.now() - startMs) / 1000);
    },
    async read(into, timeoutMs) {
      const beforeMs = performance.now();
      const bytes = await receiver.read(into, timeoutMs);
      owedMs += REST * (performance.now() - beforeMs);
      const restMs = Math.max(owedMs, startMs + 1000 * receiver.timeS - performance.now());
      if (restMs > 5) {
        owedMs = 0;
        await sleep(restMs);
      }
      return bytes;
    },
    close: () => receiver.close(),
  };
}
