// Loaded into a daemon with --import. A simulated cycle takes seconds, so the first few are used over and over.
import { LiveSource } from '../dist/daemon/sources/live-source.js';

const MEASURED_CYCLES = 12;

const outcomes = [];
let replayed = 0;
const { next } = LiveSource.prototype;
LiveSource.prototype.next = async function (config) {
  if (outcomes.length === MEASURED_CYCLES) {
    await new Promise((resolve) => setTimeout(resolve, 5));
    return outcomes[replayed++ % MEASURED_CYCLES];
  }
  const outcome = await next.call(this, config);
  if (outcome?.judgements) outcomes.push(outcome);
  return outcome;
};
