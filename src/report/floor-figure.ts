// A range's floor against what was learnt. The report and the page draw the same.
import { formatMHz, middleHz, type Range, round, widthHz } from '../units.js';
import { type Html, html } from './html.js';

const [WIDTH, HEIGHT, LEFT, BOTTOM] = [640, 220, 46, 186];

type Step = Range & { db: number; learntDb: number | null };

export function floorFigure(steps: readonly Step[], range: Range, riseDb: number, unit: string): Html {
  const levels = steps.flatMap(({ db, learntDb }) => (learntDb === null ? db : [db, learntDb, learntDb + riseDb]));
  const [low, high] = [5 * Math.floor(Math.min(...levels) / 5 - 0.3), 5 * Math.ceil(Math.max(...levels) / 5 + 0.3)];
  const x = (hz: number): number =>
    round(LEFT + (WIDTH - LEFT - 20) * Math.max(0, Math.min(1, (hz - range.lowHz) / widthHz(range))), 1);
  const y = (db: number): number => round(BOTTOM - ((BOTTOM - 8) * (db - low)) / (high - low), 1);
  const path = (read: (step: Step) => number | null): string =>
    steps
      .map((step, at) => {
        const db = read(step);
        return db === null
          ? ''
          : `${step.lowHz - steps[at - 1]?.highHz < widthHz(step) / 2 ? 'L' : 'M'}${x(step.lowHz)} ${y(db)}H${x(step.highHz)}`;
      })
      .join('');
  const stepDb = 5 * Math.ceil((high - low) / 40);
  const ticksDb = Array.from({ length: Math.floor((high - low) / stepDb) + 1 }, (_, at) => low + at * stepDb);
  const ticksHz = [range.lowHz, middleHz(range), range.highHz];
  return html`<figure><svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="The floor against what was learnt" font-size="11" fill="currentColor">
${ticksDb.map((db) => html`<path d="M${LEFT} ${y(db)}H${WIDTH - 20}" stroke="currentColor" opacity=".15"/><text x="${LEFT - 5}" y="${y(db) + 4}" text-anchor="end">${db}</text>`)}
${ticksHz.map((hz) => html`<text x="${x(hz)}" y="${BOTTOM + 15}" text-anchor="middle">${formatMHz(hz)}</text>`)}
<text x="${x(middleHz(range))}" y="${HEIGHT - 3}" text-anchor="middle">MHz</text>
<g fill="none"><path d="${path(({ learntDb }) => learntDb)}" stroke="currentColor" opacity=".55" stroke-width="1.5"/>
<path d="${path(({ learntDb }) => (learntDb === null ? null : learntDb + riseDb))}" stroke="#c77700" stroke-dasharray="5 3"/>
<path d="${path(({ db }) => db)}" stroke="#2f7bd9" stroke-width="2"/></g></svg>
<figcaption>The floor in ${unit} per MHz, from the quietest twentieth of the moments, which leaves out handsets. Blue is measured, grey was learnt, and the dashed line is ${riseDb} dB over that. A weak narrow carrier may not show here.</figcaption></figure>`;
}
