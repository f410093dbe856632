// Writes the files in config/ and docs/reference/ that are made from code. With --check, fails if any is out of date instead.

import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { DEMO } from '../dist/config/demo.js';
import { deskJsonSchema } from '../dist/config/desk.js';
import { maskJsonSchema } from '../dist/config/mask-file.js';
import { configJsonSchema } from '../dist/config/schema.js';
import { configTemplate } from '../dist/config/template.js';
import { alertRules } from './grafana/alerts.mjs';
import { dashboards } from './grafana/dashboards.mjs';
import { INFLUXQL, INFLUXQL_3 } from './grafana/influxql.mjs';
import { PROMQL } from './grafana/promql.mjs';
import { commandsPage } from './reference/commands.mjs';
import { fieldsPage } from './reference/fields.mjs';
import { keysPage, limitsPage } from './reference/keys.mjs';
import { routesPage } from './reference/routes.mjs';

const inConfig = (name) => new URL(`../config/${name}`, import.meta.url);
const json = (value) => `${JSON.stringify(value, null, 2)}\n`;

const configFiles = [
  ['examples/demo.yaml', `# yaml-language-server: $schema=../bemwatch.schema.json\n${DEMO}`],
  ['bemwatch.schema.json', json(configJsonSchema())],
  ['mask.schema.json', json(maskJsonSchema())],
  ['desk.schema.json', json(deskJsonSchema())],
  ...[INFLUXQL, INFLUXQL_3].map((server) => [
    `${server.folder}/provisioning/alerting/bemwatch.json`,
    json(alertRules(server)),
  ]),
  ...['dashboards', 'datasources'].map((kind) => [
    `${INFLUXQL_3.folder}/provisioning/${kind}/bemwatch.yaml`,
    readFileSync(inConfig(`${INFLUXQL.folder}/provisioning/${kind}/bemwatch.yaml`), 'utf8'),
  ]),
  ...[INFLUXQL, INFLUXQL_3, PROMQL].flatMap((language) =>
    Object.entries(dashboards(language)).map(([name, dashboard]) => [
      `${language.folder}/dashboards/${name}.json`,
      json(dashboard),
    ]),
  ),
  ...['rtlsdr', 'hackrf', 'airspy', 'usrp', 'rtl_tcp'].map((kind) => [
    `examples/${kind}.yaml`,
    // An example is copied to many probes, so it must not give them all one id.
    configTemplate(kind, undefined, '../bemwatch.schema.json').replace(
      /^probe:\n {2}id: .*\n((?: {2}#.*\n)*)/m,
      (_, rest) =>
        `# probe:\n#   id: roof-1    # unique in your fleet; by default it comes from the host's name\n${rest.replaceAll('  # ', '#   ')}`,
    ),
  ]),
];

const pages = { commands: commandsPage, keys: keysPage, routes: routesPage, fields: fieldsPage, limits: limitsPage };

const files = configFiles.map(([name, text]) => [`config/${name}`, text]);
for (const [name, page] of Object.entries(pages)) files.push([`docs/reference/${name}.md`, await page()]);

for (const [name, text] of files) {
  const path = new URL(`../${name}`, import.meta.url);
  if (!process.argv.includes('--check')) {
    writeFileSync(path, text);
  } else if (!existsSync(path) || readFileSync(path, 'utf8') !== text) {
    console.error(`${name} is out of date. Run: npm run generate`);
    process.exitCode = 1;
  }
}
