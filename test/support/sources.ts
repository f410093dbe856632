// What a probe of probe.ts receives.
import { createSource } from '../../dist/daemon/daemon.js';
import { Judging } from '../../dist/daemon/judging.js';
import { FileSource } from '../../dist/daemon/sources/file-source.js';
import { openConfiguredTuner } from '../../dist/daemon/sources/live-setup.js';
import { LiveSource } from '../../dist/daemon/sources/live-source.js';
import { DwellAnalyzer, verdictFftSize } from '../../dist/dsp/dwell.js';
import { noFrames } from '../../dist/measurement/frame-sums.js';
import { AIR } from './faults.mjs';
import { iqOf, linear } from './signals.mjs';
import { tampered } from './tampered.mjs';

const gathered = new Map();
const judged = new WeakMap();

/** The file source, but each air is read only once for each configuration. It measures for a period, as a receiver does. */
class ScriptedSource extends FileSource {
  constructor(source, context, scene) {
    super({ ...source, loop: false }, context);
    this.scene = scene;
  }

  async next(config) {
    const { clock, signal, onProgress } = this.context;
    const durationS = config.scan.period;
    await clock.sleep(1000 * durationS, signal);
    if (signal.aborted) return undefined;
    onProgress();
    const { kind, fault } = this.scene;
    if (fault) {
      Object.assign(this.state, { state: 'down', fault });
      return { gap: fault, durationS };
    }
    const key = JSON.stringify([
      this.scene.form,
      kind,
      config.stations,
      config.watch,
      config.calibration,
      config.uncertaintyDb,
      config.linearityDb,
      config.chain,
    ]);
    if (!gathered.has(key)) await this.close().then(async () => gathered.set(key, await super.next(config)));
    Object.assign(this.state, { state: 'up', fault: null, progressAtMs: clock.steadyMs() });
    return gathered.get(key) && { ...gathered.get(key), basis: undefined, timeMs: undefined, durationS };
  }

  async samples(order, config) {
    if (this.scene.form === 'scripted') return undefined;
    await this.close();
    await this.read(1);
    return super.samples(order, config);
  }
}

const SAMPLES = 1 << 14;
const tunings = new Map();
const dwells = new Map();
const analyzers = new Map();

/** A perfect receiver whose levels are those of the air at a gain of 30. It retunes slowly, so a cycle has few dwells. */
function airTuner({ sampleRate: sampleRateHz }, scene) {
  const info = {
    name: 'air',
    sampleRateHz,
    format: 'ci16_le',
    fullScale: 32768,
    blockSamples: SAMPLES,
    fftSize: verdictFftSize(sampleRateHz),
    tuning: { lowHz: 24e6, highHz: 1766e6 },
    gain: { minDb: 0, maxDb: 30, stepDb: 1, law: { sigmaDb: 0.1 } },
    transport: { transferSamples: 0, queueSamples: 0, inFlightSamples: 0, settleS: 0, tuneS: 0.2 },
    retuneS: 0.2,
  };
  const samplesAt = ({ centerHz, gainDb }) => {
    const key = `${scene.kind} ${sampleRateHz} ${centerHz}`;
    if (!tunings.has(key))
      tunings.set(
        key,
        iqOf(AIR[scene.kind], { centerMHz: centerHz / 1e6, rateMHz: sampleRateHz / 1e6, samples: SAMPLES }),
      );
    const [iq, scale, samples] = [
      tunings.get(key),
      32768 * Math.sqrt(linear(gainDb - 30)),
      new Int16Array(2 * SAMPLES),
    ];
    for (let at = 0; at < iq.length; at++) samples[at] = Math.max(-32768, Math.min(32767, Math.round(scale * iq[at])));
    return new Uint8Array(samples.buffer);
  };
  const check = () => {
    if (scene.fault) throw new Error(scene.fault);
  };
  check();
  return {
    info,
    async dwell({ durationS, framing, ...request }) {
      check();
      const key = JSON.stringify([scene.kind, sampleRateHz, request]);
      if (!analyzers.has(sampleRateHz)) analyzers.set(sampleRateHz, new DwellAnalyzer({ ...info, maxSlices: 512 }));
      if (!dwells.has(key)) {
        const analyzer = Object.assign(analyzers.get(sampleRateHz), { measureImages: false, keepS: 0 }, request);
        analyzer.welch.push(samplesAt(request));
        dwells.set(key, analyzer.finish(request.centerHz));
      }
      // Its samples last under a subframe, and so hold no frames to compare.
      return { dwell: structuredClone(dwells.get(key)), frames: framing && noFrames(), overflows: 0 };
    },
    async close() {},
  };
}

/** A dwell takes its time on the fake clock, whichever tuner gives it. */
const paced = (tuner, clock, signal) => ({
  ...tuner,
  async dwell(request) {
    const reply = await tuner.dwell(request);
    await clock.sleep(1000 * (request.durationS + tuner.info.retuneS), signal);
    signal.throwIfAborted();
    return reply;
  },
});

function sourceFor(source, context, scene) {
  if (source.type === 'file')
    return scene.form.startsWith('scripted') && source.path === scene.path
      ? new ScriptedSource(source, context, scene)
      : createSource(source, context);
  const open = (...args) => (scene.form === 'live' ? airTuner(source, scene) : openConfiguredTuner(...args));
  return new LiveSource(source, context, async (_, signal, clock) =>
    paced(await open(source, signal, clock), clock, signal),
  );
}

/** The source for a configuration, with `scene.tampered` laid over its calibration. */
export function sceneSource(source, context, scene) {
  const made = sourceFor(source, context, scene);
  const calibration = made.calibration.bind(made);
  made.calibration = () => ({ ...calibration(), ...scene.tampered.calibration });
  return made;
}

/** A scripted source has one tally for each air and configuration, and that is judged only once. */
const scriptedJudging = (source, clock) => ({
  async next(config) {
    const given = await source.next(config);
    if (!given?.tally) return given;
    if (!judged.has(given.tally))
      judged.set(given.tally, await new Judging({ next: async () => given }, clock).next(config));
    return { ...judged.get(given.tally), durationS: given.durationS };
  },
});

/** The judge of a source, with `scene.tampered` laid over what it gives. */
export function sceneJudging(source, clock, scene, kept) {
  const judging = source instanceof ScriptedSource ? scriptedJudging(source, clock) : new Judging(source, clock, kept);
  return { next: async (...args) => tampered(await judging.next(...args), scene.tampered) };
}
