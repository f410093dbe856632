import { MHZ } from '../../units.js';
import type { Transport } from '../receiver.js';
import { type Driver, debianModule } from './driver.js';

/** What the common USB drivers move at a time. A network driver's small packets hide a transfer of this size. */
const TRANSFER_SAMPLES = 131_072;

/** Twice the deepest queue that a known driver keeps by default. */
const QUEUE_TRANSFERS = 32;

export function cautiousTransport(mtuSamples: number): Transport {
  const transferSamples = Math.max(TRANSFER_SAMPLES, mtuSamples);
  return {
    transferSamples,
    queueSamples: QUEUE_TRANSFERS * transferSamples,
    inFlightSamples: 0,
    settleS: 0.03,
    tuneS: 0,
  };
}

/** Assumes nothing of the gain, so that every step has to be measured, and drops generously after a retune. */
export const unknownDriver = (name: string): Driver => ({
  title: name,
  name,
  key: /$^/,
  install: debianModule(name),
  isLocal: false,
  usbIds: [],
  usualRateHz: 10 * MHZ,
  filterShare: 1,
  gainLaws: {},
  transport: cautiousTransport,
});
