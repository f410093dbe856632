import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { findingOf, holdsByStockTools, packed, unpacked } from '../support/bundles.mjs';
import { bemwatch, finish, MAIN, scratch, start, until, write } from '../support/processes.mjs';

it("takes a live violation to a bundle that verifies in an empty folder, with the report's figure", async () => {
  const run = start(process.execPath, [MAIN, 'run', '--listen', '0'], { cwd: scratch() });
  const url = await until(() => /the page is at (\S+)/.exec(run.err)?.[1]);
  const get = (path) => fetch(`${url}api/v1/${path}`);
  const incident = await until(async () => (await (await get('incidents?verdict=violation')).json()).incidents[0]);
  const cwd = scratch();
  const name = `${incident.id}-exhibit-${incident.exhibits.length}.tar`;
  const path = write(cwd, name, Buffer.from(await (await get(`incidents/${incident.id}/bundle.tar`)).arrayBuffer()));
  const report = await (await get(`incidents/${incident.id}/report?exhibit=${incident.exhibits.length}`)).text();
  await run.stop();

  const { status, out } = await bemwatch(['verify', name, '--json', '--engine', 'wasm'], { cwd, env: { HOME: cwd } });
  const { windows, restsOn } = JSON.parse(out);
  const [, figure, lowMHz] = /<h1>Violation by operator-b[^<]*at least ([\d.]+) dB over the limit in (\d+)/.exec(
    report,
  );
  const { provenOverDb } = windows.find(({ lowHz }) => lowHz === 1e6 * lowMHz);
  expect([status, restsOn, provenOverDb - figure]).toEqual([0, 'samples', expect.closeTo(0.05, 0.9)]);

  // The report's own commands, as the operator would paste them.
  const [commands] = /tar -xf [^<]*/.exec(report);
  const stock = await finish('sh', ['-ec', commands], { cwd });
  const hashes = stock.out.match(/^[\da-f]{64,}/gm);
  expect([stock.status, hashes.map((hash) => report.includes(hash))]).toEqual([0, [true, true]]);

  const folder = unpacked(path);
  expect(findingOf(folder).simulated).toBe(true);
  for (const file of readdirSync(folder)) {
    const bytes = readFileSync(join(folder, file));
    write(
      folder,
      file,
      Buffer.from(bytes).fill(bytes[bytes.length >> 1] ^ 1, bytes.length >> 1, (bytes.length >> 1) + 1),
    );
    const changed = packed(folder);
    expect([file, (await bemwatch(['verify', changed])).status, holdsByStockTools(folder)]).toEqual([file, 1, false]);
    rmSync(changed);
    write(folder, file, bytes);
  }
});
