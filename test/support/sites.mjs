// Simulated cells and their recordings.
import { airOf, record } from '../../bench/verdicts/site.mjs';
import { demoReceiver } from '../../dist/simulator/demo.js';

/** A healthy LTE cell on one antenna in 768-778 MHz, at full load. */
export const sector = (more) => ({
  technology: 'lte',
  pci: 5,
  centerHz: 773e6,
  resourceBlocks: 50,
  antennas: 1,
  load: 1,
  powerDb: -48,
  seed: 1,
  ...more,
});

export const nrSector = (more) => sector({ technology: 'nr', resourceBlocks: 52, syncSubcarrier: -150, ...more });

/** Raw samples of the emitters, with the air that they come from. */
export async function recorded(emitters, { rateHz = 48e6, centerHz = 773.6e6, seconds = 0.02, ...model } = {}) {
  const air = airOf(emitters, seconds);
  const receiver = { ...demoReceiver(rateHz, 7), distortsAtDb: 40, spur: { offset: 0.1, levelDb: -110 }, ...model };
  return { ...(await record(air, receiver, centerHz)), air };
}
