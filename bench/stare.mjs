// npm run bench:stare -- [stare] [three] [slow]. The whole daemon on the SoapySDR test module.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { configure, daemon, scratch } from '../test/support/processes.mjs';
import { STATION, windowAt } from '../test/support/signals.mjs';
import { soapyEnvironment } from '../test/support/soapy.mjs';
import { cpuSeconds, memoryMB, ownMemoryMB, runParts, target } from './measure.mjs';

const SECONDS = Number(process.env.SECONDS_TO_RUN ?? 300);
const RATE_HZ = 61.44e6;
/** Burst k is a tone at FIRST_HZ + k STEP_HZ, so each is told from the others. */
const [BURSTS, FIRST_HZ, STEP_HZ] = [100, 780e6, 100e3];

/** The processor time that the test module took to make its samples. It says so when it is closed. */
const moduleSeconds = (folder) => Number(/overflows, ([\d.]+) s/.exec(readFileSync(`${folder}/calls`, 'utf8'))[1]);

/** The module's stream stands still while it renders a new tuning, so it gives fewer samples than its rate says. */
function streamingShare(folder, rateHz) {
  const [, samples, stillS] = /after (\d+) samples.* still for ([\d.]+) s/.exec(
    readFileSync(`${folder}/calls`, 'utf8'),
  );
  return samples / (Number(samples) + stillS * rateHz);
}

function burstsIn({ lowHz, stepHz, peak }) {
  const levels = Array.from({ length: BURSTS }, (_, burst) => {
    const at = (FIRST_HZ + STEP_HZ * (burst + 1) - lowHz) / stepHz;
    return Math.max(peak[Math.floor(at - 0.1)], peak[Math.floor(at + 0.1)]);
  });
  return levels.flatMap((level, burst) => (level > Math.min(...levels) + 15 ? [burst] : []));
}

/** One tuning, with short bursts at random times. */
async function stare() {
  const folder = scratch();
  const device = `driver=bemtest,signals=773e6/9e6/-50,log=${folder}/calls,burstEvery=${SECONDS / (BURSTS + 2)},bursts=${BURSTS},burstHz=${FIRST_HZ},burstDb=-80`;
  const source = { type: 'soapy', device, sampleRate: RATE_HZ, center: '773M', gain: 30, engine: 'wasm' };
  const run = daemon(configure(folder, { source, stations: [STATION] }), { env: soapyEnvironment() });
  const startMs = performance.now();
  const seen = new Set();
  let leastShare = 1;
  for (let cycle = 0; cycle < SECONDS / 10; cycle++) {
    const { windows } = await run.more(1);
    // The first cycle also measures the converter's noise, at another gain.
    if (cycle > 0) leastShare = Math.min(leastShare, windowAt(windows, 778).observedShare);
    for (const burst of burstsIn((await run.get(`spectrum?station=${STATION.id}`)).plot)) seen.add(burst);
  }
  const [{ receiver }, usedS, usedMB] = [await run.get('status'), cpuSeconds(run.child.pid), memoryMB(run.child.pid)];
  const elapsedS = (performance.now() - startMs) / 1000;
  await run.stop();
  const moduleS = moduleSeconds(folder);
  const cores = (usedS - moduleS) / elapsedS;
  target(
    'overflows and restarts',
    receiver.overflows + receiver.restarts,
    0,
    receiver.overflows + receiver.restarts === 0,
  );
  target('least share of air time analysed in a later cycle', leastShare, 1, leastShare >= 0.999);
  target(`cores, without the module's ${(moduleS / elapsedS).toFixed(2)}`, cores.toFixed(2), 0.5, cores < 0.5);
  target('bursts of 1 ms in the peak trace', seen.size, BURSTS, seen.size === BURSTS);
  console.log(`memory of both processes: ${Math.round(usedMB)} MB`);
}

/** Three stations with all evidence, on a receiver of 20 MS/s that sweeps. The middle one has shoulders. */
async function sweeping(settle) {
  const folder = scratch();
  const signals = [773, 763, 783].map((mhz) => `${mhz}e6/9e6/-50`).join('+');
  const device = `driver=bemtest,signals=${signals},shoulder=-25,log=${folder}/calls`;
  const source = { type: 'soapy', device, sampleRate: '20M', gain: 'auto', engine: 'wasm', settle };
  const stations = ['758-768', '768-778', '778-788'].map((block) => ({ id: block, block, eirp: 60 }));
  const run = daemon(configure(folder, { source, stations }), { env: soapyEnvironment() });
  const startMs = performance.now();
  let peakMB = 0;
  for (; performance.now() - startMs < 1000 * SECONDS; await sleep(100))
    peakMB = Math.max(peakMB, memoryMB(run.child.pid));
  const [usedS, lastMB] = [cpuSeconds(run.child.pid), memoryMB(run.child.pid)];
  peakMB = Math.max(peakMB, lastMB);
  console.log(`at the end, with shared pages shared out: ${Math.round(ownMemoryMB(run.child.pid))} MB`);
  const ofRate = (await run.get('status')).receiver.analysedPerS / 20e6;
  await run.stop();
  const share = ofRate / streamingShare(folder, 20e6);
  const [cores, cycles] = [(usedS - moduleSeconds(folder)) / SECONDS, run.lines().length / stations.length];
  target(`cores in ${cycles} cycles, without the module's`, cores.toFixed(2), 1, cycles > 0 && cores < 1);
  target(
    `share of the streamed samples that the last cycle tallied, and ${ofRate.toFixed(2)} of the rate`,
    share.toFixed(2),
    0.8,
    share >= 0.8,
  );
  target(`most memory of both processes, which end at ${Math.round(lastMB)} MB`, Math.round(peakMB), 250, peakMB < 250);
}

/** The first settles after a retune as a HackRF does. The second is given the time of a driver that bemwatch does not know. */
await runParts({ stare, three: () => sweeping('3ms'), slow: () => sweeping() });
