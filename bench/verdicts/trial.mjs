// Runs one site through the real capture, sweep and verdict code, and sets the truth beside each verdict.
import { assess } from '../../dist/daemon/assess.js';
import { Capture } from '../../dist/radio/capture/capture.js';
import { SimulatedReceiver } from '../../dist/radio/simulator/receiver.js';
import { AttentionKeeper } from '../../dist/radio/sweep/attention.js';
import { Sweeper } from '../../dist/radio/sweep/sweeper.js';
import { SWEEP_TRAITS } from '../../dist/radio/sweep/view.js';
import { contains, fromDb, intersection, overlaps, toDb, widthHz } from '../../dist/units.js';
import { randomSite, STATION_DB } from './site.mjs';

const occupied = ({ centerHz, widthHz }) => ({ lowHz: centerHz - widthHz / 2, highHz: centerHz + widthHz / 2 });
const total = (values) => values.reduce((a, b) => a + b, 0);

/**
 * What the receiver adds to a window, from the model alone: its noise and distortion at the gain step that gives the
 * least of them and keeps 14 dB of headroom.
 */
function trueNoise(receiver, model, sent, window) {
  const rate = model.sampleRateHz;
  const converter = (2 * (1 / 12 + 0.35 ** 2)) / 4 ** (model.bits - 1) / rate;
  // A front end that compresses does not give the gain that it is set to.
  const gainsDb = Array.from({ length: 11 }, (_, step) => receiver.trueGainDb(6 * step));
  const atGain = (gainDb) =>
    (fromDb(model.noiseDbPerHz) + converter / fromDb(gainDb)) * widthHz(window) +
    total(
      sent.map(
        ({ emitter, power, distortion }) =>
          power * distortion * emitter.distortionScale(receiver.ownRegrowthDbc(emitter.model.powerDb + gainDb)) ** 2,
      ),
    );
  const pieces = Array.from({ length: 10 }, (_, index) => {
    const hz = window.lowHz + ((index + 0.5) * widthHz(window)) / 10;
    const passband = { lowHz: hz - 0.45 * rate, highHz: hz + 0.45 * rate };
    const share = (one) => Math.max(0, widthHz(intersection(occupied(one), passband))) / one.widthHz;
    const input =
      total(sent.map(({ emitter, power }) => power * share(emitter.model))) + fromDb(model.noiseDbPerHz) * rate;
    return Math.min(...gainsDb.filter((gainDb, step) => step === 0 || toDb(input) + gainDb <= -14).map(atGain));
  });
  return total(pieces) / pieces.length;
}

/** The first cycle at the site, when nothing has been learned yet. */
export async function trial(seed, { periodS, delaysS }) {
  const site = randomSite(seed, { delaysS });
  const { station, range, own, neighbours, strays } = site;
  const models = [...own, ...neighbours.flatMap((neighbour) => neighbour.emitters), ...strays];
  const receiver = new SimulatedReceiver(models, site.receiver);
  // The sweep reaches a little beyond the windows that are scored, as a probe's does, to see where a shoulder ends.
  const swept = { lowHz: range.lowHz - 5e6, highHz: range.highHz + 5e6 };
  const sweeper = new Sweeper(new Capture(receiver), {
    range: swept,
    gain: 'auto',
    traits: SWEEP_TRAITS,
    nowS: () => receiver.timeS,
  });
  const observation = await sweeper.measure(periodS, new AttentionKeeper([station], swept, true).current());
  const endS = receiver.timeS;
  const [{ windows }] = await assess(observation, [station], {}, sweeper);

  const eirpDbm = (power) => toDb(power) - STATION_DB + station.method.eirpDbm;
  const rows = windows
    .filter((window) => window.limitDbm !== null && contains(range, window))
    .map((window) => {
      const sent = receiver.air.emitters.map((emitter) => ({
        emitter,
        power: fromDb(emitter.model.powerDb),
        ...emitter.meanPower(window, endS),
      }));
      const from = (some) =>
        total(
          sent
            .filter(({ emitter }) => some.includes(emitter.model))
            .map(
              ({ emitter, power, clean, distortion }) =>
                power * (clean + distortion * emitter.distortionScale(emitter.model.regrowthDbc?.(0)) ** 2),
            ),
        );
      const noise = trueNoise(receiver, site.receiver, sent, window);
      const foreign = models.filter((model) => !own.includes(model));
      const [mine, others] = [from(own), from(foreign)];
      return {
        seed,
        receiver: `${site.receiver.bits} bits, ${site.receiver.sampleRateHz / 1e6} MS/s`,
        window,
        ownDbm: eirpDbm(mine),
        othersDbm: eirpDbm(others),
        noiseDbm: eirpDbm(noise),
        totalDbm: eirpDbm(mine + others + noise),
        occupied: foreign.some((model) => overlaps(occupied(model), window)),
      };
    });
  return { rows, site, observation, sweeper, receiver };
}
