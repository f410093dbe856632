import { healthFields } from '../../dist/daemon/health-fields.js';
import { newIncident, PROBE_FAULTS, RESOLUTIONS } from '../../dist/incidents/incident.js';
import * as points from '../../dist/outputs/points.js';
import { VERDICTS } from '../../dist/verdict/types.js';
import { ANYTHING } from './anything.mjs';
import { code, page, table } from './markdown.mjs';
import { probePaths } from './routes.mjs';

const formsOf = (node) => (node.anyOf ?? node.oneOf)?.flatMap(formsOf) ?? [node];
const typeOf = (form) =>
  form.enum?.map(code).join(', ') ?? (form.items ? 'list' : [form.type ?? 'any'].flat().join(' or '));

function rowsOf(parent, path = '') {
  return Object.entries(parent.properties ?? {}).flatMap(([name, node]) => {
    const forms = formsOf(node);
    const type = [...new Set(forms.map(typeOf))].join(' or ') + (parent.required?.includes(name) ? '' : ', optional');
    const meaning = node.description ?? forms.find((form) => form.description)?.description;
    const below = forms.flatMap((form) => (form.items ? formsOf(form.items) : form));
    return [[code(path + name), type, meaning], ...below.flatMap((form) => rowsOf(form, `${path}${name}.`))];
  });
}

/** One of each point, with every field that it can have. */
function samplePoints() {
  const origin = { probe: 'p', simulated: false, timeMs: 0 };
  const range = { lowHz: 1e6, highHz: 2e6 };
  const cell = { pci: 1, elementPower: 1, technology: 'lte' };
  const finding = {
    ...range,
    verdict: 'violation',
    reason: 'shoulder',
    eirpDbm: 1,
    limitDbm: 1,
    marginDb: 1,
    provenOverDb: 1,
  };
  const incident = {
    ...newIncident('1-1', '', 'p', 'violation'),
    ...{ ...range, cell, loadBasis: 'steady', worst: finding, worstMarginDb: 1 },
    ...{ resolution: 'clean', interference: { riseDb: 1 } },
  };
  const health = Object.keys(healthFields(ANYTHING, ANYTHING, ANYTHING)).map((name) => [name, 1]);
  return [
    ...points.cyclePoints({
      ...origin,
      stations: [{ id: 's', windows: [{ ...finding, element: 'e' }], signal: { cell, load: { basis: 'steady' } } }],
      watches: [{ ...range, id: 'w', state: 'watching', floorDb: 1, learntDb: 1, unit: 'u' }],
      occupancy: [{ ...range, occupancy: 1, power: 1, unit: 'u' }],
    }),
    ...points.incidentPoints(incident, 0),
    ...points.stationPoints(origin, 's', 'judged'),
    ...points.healthPoints(origin, Object.fromEntries(health)),
  ];
}

const ONE_FOR = {
  bem_window: 'covered window and cycle',
  bem_violation: 'finding and cycle',
  band_floor: 'watch and cycle',
  band_occupancy: 'block and cycle',
  bem_incident: 'change of an incident',
  open_incident: 'change, and hour while it is open',
  station_health: 'station and period',
  probe_health: 'period, even without a receiver',
};

function measurement(line) {
  const [[name, ...tags], fields] = line.split(' ').map((part) => part.split(',').map((pair) => pair.split('=')[0]));
  return [code(name), tags.join(', '), fields.join(', '), ONE_FOR[name]];
}

const listed = (names, first) => Object.fromEntries(names.map((name, at) => [name, first + at]));

const CODES = {
  verdict_code: listed(VERDICTS, 0),
  reason_code: { none: 0, ...points.REASON_CODES },
  fault_code: listed(['none', ...PROBE_FAULTS], 0),
  resolution_code: listed(RESOLUTIONS, 1),
  technology_code: points.GENERATIONS,
  load_code: points.LOAD_CODES,
  state_code: points.WATCH_CODES,
};

export async function fieldsPage() {
  const paths = await probePaths();
  const reply = (path) => paths[`/api/v1/${path}`].get.responses[200].content['application/json'].schema;
  const fields = (node) => table(['Field', 'Type', 'Meaning'], rowsOf(node));
  const codes = Object.entries(CODES).map(([name, values]) => [
    code(name),
    Object.entries(values)
      .map(([word, number]) => `${number} ${word}`)
      .join(', '),
  ]);
  return page(
    'Fields',
    '## InfluxDB',
    'All numbers are floats. Simulated points have the tag `simulated=true`. Incidents of the probe itself have the station `(probe)`, and those of a watch `(watch)`. Line protocol cannot hold a backslash before a delimiter, so in a name that one becomes `∖`.',
    table(['Measurement', 'Tags', 'Fields', 'One point for each'], samplePoints().map(measurement)),
    'VictoriaMetrics keeps no text, so each text field has a number beside it. An incident that is `blind` has the `verdict_code` of `inconclusive`, and `interference` has that of `suspect`. `version_number` is 1,002,003 for version 1.2.3. `config_number`, `policy_number` and `id_number` are the hexadecimal digits, read as a number.',
    table(['Field', 'Values'], codes),
    "## A station's cycle",
    'This is a line of `run --json`, and an entry of `/api/v1/verdicts`. `check --json` has the same windows.',
    fields(reply('verdicts').properties.stations.items),
    '## An incident',
    'Alerts and `/api/v1/incidents` give it.',
    fields(reply('incidents').properties.incidents.items),
    "## A probe's status",
    fields({ ...reply('status'), properties: { ...reply('status').properties, openIncidents: { items: {} } } }),
  );
}
