// npm run bench:watch -- [--sites N] [--first SEED] [--quiet CYCLES]
// Each site learns, then has more handsets, and then an interferer that is 3 dB past the threshold.
import { parseArgs } from 'node:util';
import { fromDb, MHZ, toDb } from '../../dist/units.js';
import { inThreads, seedsFrom, serve } from '../threads.mjs';
import { dice, randomReceiver } from '../verdicts/ranges.mjs';
import { CYCLE_S, LEARNT_CYCLES, watchedUplink } from './uplink.mjs';

const RECEIVERS = [
  { sampleRateHz: 20 * MHZ, bits: 12 },
  { sampleRateHz: 20 * MHZ, bits: 8 },
  { sampleRateHz: 2.4 * MHZ, bits: 8 },
];
const RISE_DB = 6 + 3;

/** A tone's level is taken over the noise in 200 kHz. */
const KINDS = {
  'wide noise': (d) => ({ centerHz: 718 * MHZ, widthHz: d.between(10, 30) * MHZ }),
  'a band of noise': (d) => ({ centerHz: d.between(715, 721) * MHZ, widthHz: d.between(1.5, 4) * MHZ }),
  'a microphone': (d) => ({ centerHz: d.between(714, 722) * MHZ, widthHz: 0.2 * MHZ }),
  'a tone': (d) => ({ centerHz: d.between(714, 722) * MHZ, widthHz: 0 }),
  'a pulsed tone': (d) => ({
    centerHz: d.between(714, 722) * MHZ,
    widthHz: 0,
    periodS: d.between(0.007, 0.017),
    share: d.between(0.3, 0.7),
  }),
};

async function trial(seed, { quietCycles }) {
  const d = dice(seed);
  const model = randomReceiver(d, RECEIVERS[seed % RECEIVERS.length]);
  const site = await watchedUplink(d, model);
  site.busy = d.between(0, 0.4);
  await site.run(LEARNT_CYCLES);
  site.busy = d.between(site.busy, 0.8);
  let unheard = 0;
  for (let cycle = 0; cycle < quietCycles; cycle++) unheard += +((await site.run(1)).state !== 'watching');
  const isOpened = ({ event, incident }) => event === 'opened' && incident.verdict === 'interference';
  const [sightings, wrong] = [site.sightings, site.alerts.splice(0).filter(isOpened).length];
  const kind = Object.keys(KINDS)[seed % Object.keys(KINDS).length];
  const shape = KINDS[kind](d);
  site.interferer = {
    ...shape,
    seed: 3,
    powerDb: site.floorDbPerHz() + toDb((shape.widthHz || 200e3) * (fromDb(RISE_DB) - 1)),
  };
  await site.run(60 / CYCLE_S);
  const opened = site.alerts.filter(isOpened).map(({ incident }) => incident);
  const reachHz = shape.widthHz / 2 + 0.2 * MHZ;
  const isFound = opened.some(
    ({ lowHz, highHz }) => lowHz < shape.centerHz + reachHz && highHz > shape.centerHz - reachHz,
  );
  const receiver = `${model.bits} bits at ${model.sampleRateHz / MHZ} MS/s`;
  return { seed, receiver, kind, busy: site.busy, sightings, wrong, unheard, isFound, opened: opened.length };
}

async function main() {
  const text = (value) => ({ type: 'string', default: value });
  const { values } = parseArgs({ options: { sites: text('45'), first: text('9100000'), quiet: text('20') } });
  const quietCycles = Number(values.quiet);
  const sites = await inThreads(import.meta.url, seedsFrom(values.first, values.sites), { quietCycles });
  const total = (key, some = sites) => some.reduce((sum, site) => sum + site[key], 0);
  console.log(`${sites.length} sites from seed ${values.first}`);
  console.log(
    `Without an interferer: ${sites.length * quietCycles} cycles, ${total('sightings')} false findings, ${total('wrong')} false incidents, ${total('unheard')} cycles unheard`,
  );
  console.log(
    `Announced within a minute: ${total('isFound')} of ${sites.length}; target 95 %. With more than one incident: ${sites.filter(({ opened }) => opened > 1).length}`,
  );
  for (const kind of Object.keys(KINDS)) {
    const some = sites.filter((site) => site.kind === kind);
    console.log(`  ${kind.padEnd(18)}${total('isFound', some)} of ${some.length}`);
  }
  for (const { seed, receiver, kind, busy, ...rest } of sites.filter(
    (one) => !one.isFound || one.sightings || one.unheard || one.opened > 1,
  ))
    console.log(
      `  seed ${seed}, ${receiver}, ${kind}, handsets in ${Math.round(100 * busy)} %: ${JSON.stringify(rest)}`,
    );
  if (total('wrong') > 0 || total('isFound') < 0.95 * sites.length) process.exitCode = 1;
}

await serve(trial, main);
