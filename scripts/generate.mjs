// Writes the files in config/ that are made from code. With --check, fails if any is out of date instead.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { configJsonSchema } from '../dist/config/schema.js';
import { configTemplate } from '../dist/config/template.js';
import { alertRules } from './grafana/alerts.mjs';
import { dashboards } from './grafana/dashboards.mjs';
import { INFLUXQL } from './grafana/influxql.mjs';
import { PROMQL } from './grafana/promql.mjs';

const json = (value) => `${JSON.stringify(value, null, 2)}\n`;

const files = [
  ['bemwatch.schema.json', json(configJsonSchema())],
  ['grafana/provisioning/alerting/bemwatch.json', json(alertRules())],
  ...[INFLUXQL, PROMQL].flatMap((language) =>
    Object.entries(dashboards(language)).map(([name, dashboard]) => [
      `${language.folder}/${name}.json`,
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

for (const [name, text] of files) {
  const path = new URL(`../config/${name}`, import.meta.url);
  if (!process.argv.includes('--check')) {
    writeFileSync(path, text);
  } else if (!existsSync(path) || readFileSync(path, 'utf8') !== text) {
    console.error(`config/${name} is out of date. Run: npm run generate`);
    process.exitCode = 1;
  }
}
