import type { Case } from '../exhibits/case.js';
import { overlaps } from '../units.js';
import { stepsAgainst } from '../watch/interference.js';
import { stationLabel } from '../wording/incidents.js';
import { interferenceWords } from '../wording/watches.js';
import { floorFigure } from './floor-figure.js';
import { type Content, facts, html } from './html.js';

/** What an incident's report has instead of a station and its windows. */
export function interferenceSection({ cited }: Case): Content {
  if (!cited?.watch) return false;
  const { watch, floors, unit, interference, probe, receiver } = cited.watch;
  const steps = stepsAgainst(floors, watch).filter((step) => overlaps(step, watch.range));
  const settings = Object.entries(receiver).flatMap(([key, value]) => (value === null ? [] : `${key} ${value}`));
  return html`<h2>What exhibit ${cited.summary.number} shows</h2>${steps.length > 0 && floorFigure(steps, watch.range, watch.riseDb, unit)}
<ul>${interference.map((one) => html`<li>${interferenceWords({ ...one, unit })}</li>`)}</ul>
${facts([
  [
    'Heard by',
    `${stationLabel(probe.id, probe.name)}${probe.latitude === null ? '' : `, at ${probe.latitude}, ${probe.longitude}`}`,
  ],
  ['Receiver', settings.join(', ')],
  ['Whose it is', 'That is not known, and this report names no one.'],
])}`;
}
