// Why a window has its verdict, in two pictures. The page and the reports both draw these.
import { formatRange, fromDb, round, toDb } from '../units.js';
import { type Comparison, isFinding, type WindowResult, type Working } from '../verdict/types.js';
import { decimal } from '../wording/verdicts.js';
import { type Content, type Html, html } from './html.js';
import type { LoadPoint } from './load-curve.js';

const [WIDTH, HEIGHT] = [360, 215];

/** The page's own, or on paper the light theme's. */
const INK = {
  text: 'var(--text, #16202a)',
  quiet: 'var(--quiet, #55616e)',
  grid: 'var(--grid, #dde2e7)',
  pass: 'var(--pass, #17693c)',
  inconclusive: 'var(--inconclusive, #5b6672)',
  suspect: 'var(--suspect, #944e00)',
  violation: 'var(--violation, #b3161b)',
};

const TERMS: Readonly<Record<keyof Working['budget'], string>> = {
  station: 'This station',
  otherStations: 'Other stations',
  unexplained: 'Unexplained',
  receiver: 'The receiver',
  noise: 'Noise',
};

/** An axis of whole tens of decibels that holds the limit and the levels, and where a level lies on it. */
function scaleOf(
  limitDbm: number,
  levelsDbm: number[],
  from: number,
  to: number,
): { ticks: number[]; at(dbm: number): number } {
  const high = 10 * Math.ceil(Math.max(limitDbm + 8, ...levelsDbm) / 10);
  const low = Math.min(high - 30, 10 * Math.floor(Math.min(limitDbm - 15, ...levelsDbm.map((dbm) => dbm - 3)) / 10));
  const step = high - low > 70 ? 20 : 10;
  return {
    ticks: Array.from({ length: Math.floor((high - low) / step) + 1 }, (_, at) => low + step * at),
    at: (dbm) => round(from + ((to - from) * (Math.max(low, Math.min(high, dbm)) - low)) / (high - low), 1),
  };
}

const figure = (label: string, drawing: Html, caption: string): Html =>
  html`<figure><svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${label}" font-size="10.5" fill="${INK.quiet}">${drawing}</svg><figcaption>${caption}</figcaption></figure>`;

function budgetFigure(window: WindowResult, working: Working, limitDbm: number): Content {
  const verdict = window.verdict ?? 'inconclusive';
  // Each bar is on the scale of the verdict that it could support: the solid one a violation's, the pale one a pass's.
  const [solid, pale] = [working.least ?? working.most, working.most ?? working.least];
  if (!solid || !pale)
    return html`<p>Nothing in this window can be turned into EIRP, so there is no budget to draw.</p>`;
  const dbm = (power: number, { scaleDb, shareDb }: Comparison): number => toDb(power) + scaleDb + shareDb;
  const [underDb, overDb] = [pale.uncertainty.totalDb, solid.uncertainty.totalDb];
  const estimateDbm = isFinding(window) ? window.eirpDbm : null;
  const [left, top, bottom] = [88, 22, HEIGHT - 30];
  const levelsDbm = [dbm(working.received, solid), dbm(working.received, pale), dbm(working.budget.station[1], pale)];
  const { ticks, at: x } = scaleOf(limitDbm, levelsDbm.filter(Number.isFinite), left, WIDTH - 12);
  const rows: [string, [number, number], string][] = [
    ['All received', [working.received, working.received], INK.quiet],
    ...Object.entries(TERMS).map(([key, name]): (typeof rows)[number] => [
      name,
      working.budget[key as keyof typeof TERMS],
      key === 'station' ? INK[verdict] : INK.quiet,
    ]),
  ];
  const rowHeight = (bottom - top) / rows.length;
  const bars = rows.map(([name, [least, most], ink], at) => {
    const y = round(top + (at + 0.5) * rowHeight, 1);
    const bar = (level: number, opacity: number): Html =>
      html`<rect x="${left}" y="${y - 7}" width="${round(x(level) - left, 1)}" height="14" fill="${ink}" opacity="${opacity}"/>`;
    const isStation = at === 1;
    const estimate =
      isStation &&
      estimateDbm !== null &&
      html`<path class="estimate" d="M${x(estimateDbm)} ${y - 6}l6 6-6 6-6-6z" fill="${INK.text}"/>`;
    return html`<text x="${left - 5}" y="${y + 3.5}" text-anchor="end" font-weight="${isStation ? 'bold' : 'normal'}" fill="${isStation ? INK.text : INK.quiet}">${name}</text>${bar(dbm(most, pale), 0.25)}${bar(dbm(least, solid), 1)}${estimate}`;
  });
  const drawing = html`${ticks.map((tick) => html`<path d="M${x(tick)} ${top}V${bottom}" stroke="${INK.grid}"/><text x="${x(tick)}" y="${bottom + 12}" text-anchor="middle">${tick}</text>`)}
${bars}<path d="M${x(limitDbm)} ${top - 6}V${bottom}" stroke="${INK.text}" stroke-width="2"/>
<path d="M${x(limitDbm - underDb)} ${top}V${bottom}M${x(limitDbm + overDb)} ${top}V${bottom}" stroke="${INK.text}" stroke-dasharray="3 3"/>
<text x="${x(limitDbm)}" y="${top - 9}" text-anchor="middle" fill="${INK.text}">limit ${limitDbm} dBm, −${decimal(underDb)} +${decimal(overDb)} dB</text>
<text x="${(left + WIDTH) / 2}" y="${HEIGHT - 4}" text-anchor="middle">dBm EIRP, on this station's scale</text>`;
  return figure(
    `The budget of ${formatRange(window)} MHz against the limit`,
    drawing,
    `What is in ${formatRange(window)} MHz. Solid: at least so much. Pale: perhaps so much. ${estimateDbm === null ? '' : 'Diamond: the estimate. '}It is a violation if this station's solid bar passes the right dashed line, and a pass if its pale bar ends before the left one.`,
  );
}

function loadFigure(window: WindowResult, points: readonly LoadPoint[], limitDbm: number): Content {
  if (points.length === 0)
    return html`<p>The emission cannot be drawn against the station's load. That takes samples that hold the carrier and this window at once, while the station's traffic comes and goes.</p>`;
  const [left, right, top, bottom, lowDb, highDb] = [40, WIDTH - 12, 10, HEIGHT - 30, -16, 3];
  const x = (db: number): number =>
    round(left + ((right - left) * (Math.min(highDb, db) - lowDb)) / (highDb - lowDb), 1);
  const shown = points.filter(({ loadDb }) => loadDb > lowDb);
  const risen = shown.filter(({ dbm }) => dbm !== undefined);
  const { ticks, at: y } = scaleOf(
    limitDbm,
    shown.map(({ mostDbm }) => mostDbm),
    bottom,
    top,
  );
  const ink = INK[window.verdict ?? 'inconclusive'];
  const marks = shown.map(({ loadDb, dbm, leastDbm = 0, mostDbm }) =>
    dbm === undefined
      ? html`<path d="M${x(loadDb) - 5} ${y(mostDbm)}h10l-5 8z" fill="none" stroke="${INK.quiet}"/>`
      : html`<path d="M${x(loadDb)} ${y(leastDbm)}V${y(mostDbm)}" stroke="${ink}"/><circle cx="${x(loadDb)}" cy="${y(dbm)}" r="4" fill="${ink}"/>`,
  );
  const drawing = html`${ticks.map((tick) => html`<path d="M${left} ${y(tick)}H${right}" stroke="${INK.grid}"/><text x="${left - 5}" y="${y(tick) + 3.5}" text-anchor="end">${tick}</text>`)}
${[3, 10, 25, 50, 100].map((percent) => html`<text x="${x(toDb(percent / 100))}" y="${bottom + 12}" text-anchor="middle">${percent} %</text>`)}
<path d="M${left} ${y(limitDbm)}H${right}" stroke="${INK.text}" stroke-width="2"/><text x="${left + 3}" y="${y(limitDbm) - 4}" fill="${INK.text}">limit</text>
<polyline points="${risen.map(({ loadDb, dbm = 0 }) => `${x(loadDb)},${y(dbm)}`).join(' ')}" fill="none" stroke="${ink}" stroke-width="2"/>${marks}
<text x="${(left + right) / 2}" y="${HEIGHT - 4}" text-anchor="middle">the station's power, of its full load</text>
<text transform="translate(11 ${(top + bottom) / 2}) rotate(-90)" text-anchor="middle">rise, dBm EIRP</text>`;
  const highest = risen.at(-1);
  const reading = highest
    ? `At ${Math.round(100 * fromDb(highest.loadDb))} % it is an estimated ${decimal(highest.dbm)} dBm. What climbs with this station's power follows this station.`
    : 'No rise stands out from chance.';
  return figure(
    `The emission in ${formatRange(window)} MHz against the station's load`,
    drawing,
    `How much more the window holds while the station is busy than while it rests. Dots: estimates, with their bounds. Triangles: no more than this. ${reading}`,
  );
}

export function whyFigures(window: WindowResult, points: readonly LoadPoint[] = []): Html {
  const { working, limitDbm } = window;
  if (!working || limitDbm === null) return html`<p>This window has no level to hold against a limit.</p>`;
  return html`<div class="why">${budgetFigure(window, working, limitDbm)}${loadFigure(window, points, limitDbm)}</div>`;
}
