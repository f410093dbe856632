// All the names that a build offers to users' programs. To record a release's: node test/support/surface.mjs DIR
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { cleanUp, configure, scratch, start, until } from './processes.mjs';
import { influxdb } from './servers.mjs';
import { looped, STATION } from './signals.mjs';

async function exported(root) {
  const values = Object.entries(await import(resolve(root, 'dist/index.js')));
  const types = readFileSync(resolve(root, 'dist/index.d.ts'), 'utf8').matchAll(/export (?:type )?\{(.*?)\}/gs);
  return [
    ...values.map(([name]) => name),
    ...[...types].flatMap(([, names]) => names.match(/\w+/g).filter((name) => name !== 'type')),
  ];
}

function commands(command, path = 'bemwatch') {
  const flags = command.options.flatMap(({ long, argChoices = [] }) => [
    `${path} ${long}`,
    ...argChoices.map((choice) => `${path} ${long} ${choice}`),
  ]);
  return [path, ...flags, ...command.commands.flatMap((one) => commands(one, `${path} ${one.name()}`))];
}

/** The paths of a JSON Schema's keys, with each value that one of them is fixed to. */
function keys(schema, path) {
  const { properties = {}, items, anyOf = [], oneOf = [] } = schema;
  return [
    // The ways to write yes and no are the reader's matter, and its tests have them.
    ...[schema.const ?? [], schema.enum?.includes('yes') ? [] : (schema.enum ?? [])]
      .flat()
      .map((value) => `${path} = ${value}`),
    ...Object.entries(properties).flatMap(([key, one]) => [`${path}.${key}`, ...keys(one, `${path}.${key}`)]),
    ...[items ?? [], anyOf, oneOf].flat().flatMap((one) => keys(one, path)),
  ];
}

/** What a daemon serves and writes, once it has opened an incident. */
async function served(root) {
  const [folder, server] = [scratch(), await influxdb()];
  const influx = { url: server.url, database: 'bemwatch' };
  const config = configure(folder, { ...looped(folder, 'faulty', '300ms'), stations: [STATION], influx });
  const run = start(process.execPath, [resolve(root, 'dist/cli/main.js'), 'run', '--config', config]);
  const url = await until(() => /the page is at (\S+)\//.exec(run.err)?.[1]);
  await until(async () => (await server.query('SELECT * FROM bem_incident')).length > 0);
  const { paths } = await (await fetch(`${url}/api/v1/openapi.json`)).json();
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { parameters = [], responses }]) => [
      `${method} ${path}`,
      ...parameters.map(({ name }) => `${method} ${path} ?${name}`),
      ...keys(responses[200]?.content?.['application/json']?.schema ?? {}, `${method} ${path} `),
    ]),
  );
  const metrics = [...(await (await fetch(`${url}/metrics`)).text()).matchAll(/^# TYPE (bem\w+)/gm)].map(
    ([, name]) => name,
  );
  const columns = [];
  for (const name of ['bem_window', 'bem_violation', 'bem_incident', 'band_occupancy', 'probe_health']) {
    const [tags, fields] = [
      await server.query(`SHOW TAG KEYS FROM ${name}`),
      await server.query(`SHOW FIELD KEYS FROM ${name}`),
    ];
    columns.push(...tags.map(({ tagKey }) => `${name} tag ${tagKey}`));
    columns.push(...fields.map(({ fieldKey, fieldType }) => `${name} ${fieldType} ${fieldKey}`));
  }
  return { routes, metrics, influx: columns };
}

export async function surfaceOf(root) {
  const { createProgram } = await import(resolve(root, 'dist/cli/program.js'));
  const all = {
    exports: await exported(root),
    commands: commands(createProgram()),
    configuration: keys(JSON.parse(readFileSync(resolve(root, 'config/bemwatch.schema.json'), 'utf8')), ''),
    ...(await served(root)),
  };
  return Object.fromEntries(Object.entries(all).map(([kind, names]) => [kind, [...new Set(names)].sort()]));
}

if (process.argv[1]?.endsWith('surface.mjs'))
  console.log(JSON.stringify(await surfaceOf(process.argv[2]).finally(cleanUp), null, 2));
