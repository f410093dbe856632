import type { Evidence } from '../incidents/evidence.js';
import { MHZ, overlaps, round, widthHz } from '../units.js';
import { VERDICT_SIGNS } from '../wording/verdicts.js';
import { type Html, html } from './html.js';
import { plotShiftDb } from './plot-scale.js';

const [WIDTH, HEIGHT, LEFT, TOP, RIGHT, BOTTOM] = [720, 330, 46, 26, 8, 38];
const COLOURS = { pass: '#17693c', inconclusive: '#56616d', suspect: '#9a5200', violation: '#b3161b' } as const;

/** More than this under the strongest level is not worth the room. */
const DEEPEST_DB = 90;

function ticks(low: number, high: number, steps: readonly number[]): number[] {
  const step = steps.find((one) => (high - low) / one <= 12) ?? steps[steps.length - 1];
  return Array.from({ length: Math.floor(high / step) - Math.ceil(low / step) + 1 }, (_, index) =>
    round((Math.ceil(low / step) + index) * step, 3),
  );
}

/** The spectrum with the mask over it, as SVG. */
export function plotFigure({ plot, windows, station }: Pick<Evidence, 'plot' | 'windows' | 'station'>): Html {
  const range = { lowHz: plot.lowHz, highHz: plot.lowHz + plot.mean.length * plot.stepHz };
  const known = plot.mean.flatMap((level) => level ?? []);
  if (known.length === 0) return html`<p>Nothing was measured near the block, so there is no plot.</p>`;
  const shown = plot.isEirp ? windows.filter((window) => overlaps(window, range)) : [];
  const limits = shown.flatMap((window) =>
    window.limitDbm === null ? [] : window.limitDbm + plotShiftDb(window, window.bandwidthHz, station.antennas),
  );
  const high = 10 * Math.ceil((Math.max(...known, ...limits) + 4) / 10);
  const low = Math.max(
    high - DEEPEST_DB,
    10 * Math.floor((Math.min(...known, ...limits, ...(plot.gated ?? []).flatMap((level) => level ?? [])) - 2) / 10),
  );
  const x = (hz: number): number =>
    round(
      LEFT +
        ((WIDTH - LEFT - RIGHT) * (Math.max(range.lowHz, Math.min(range.highHz, hz)) - range.lowHz)) / widthHz(range),
      1,
    );
  const y = (db: number): number =>
    round(TOP + ((HEIGHT - TOP - BOTTOM) * (high - Math.max(low, Math.min(high, db)))) / (high - low), 1);
  const curve = (levels: (number | null)[]): string =>
    levels
      .map((level, point) =>
        level === null
          ? ''
          : `${(levels[point - 1] ?? null) === null ? 'M' : 'L'}${x(plot.lowHz + (point + 0.5) * plot.stepHz)} ${y(level)}`,
      )
      .join('');
  const marks = shown.map((window) => {
    const { limitDbm, eirpDbm, verdict, bandwidthHz } = window;
    const [left, right] = [x(window.lowHz), x(window.highHz)];
    if (limitDbm === null || !verdict) return false;
    const limit = limitDbm + plotShiftDb(window, bandwidthHz, station.antennas);
    const level = eirpDbm === null ? undefined : y(eirpDbm + plotShiftDb(window, widthHz(window), station.antennas));
    return html`${(verdict === 'violation' || verdict === 'suspect') && html`<rect x="${left}" y="${TOP}" width="${round(right - left, 1)}" height="${HEIGHT - TOP - BOTTOM}" fill="${COLOURS[verdict]}" opacity=".1"/>`}
${limit >= low && html`<path d="M${left} ${y(limit)}H${right}" stroke="#16202a" stroke-width="2"/>`}
${level !== undefined && html`<path d="M${left + 1} ${level}H${right - 1}" stroke="${COLOURS[verdict]}" stroke-width="3" stroke-dasharray="${verdict === 'inconclusive' ? '3 2' : 'none'}"/>`}
${right - left > 9 && html`<text x="${round((left + right) / 2, 1)}" y="${TOP - 7}" text-anchor="middle" font-weight="700" font-size="13" fill="${COLOURS[verdict]}">${VERDICT_SIGNS[verdict]}</text>`}`;
  });
  const { block } = station;
  const unit = plot.isEirp ? 'dBm EIRP per 5 MHz' : 'Measured level per 5 MHz, dB';
  return html`<figure><svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="The spectrum against the mask" font-size="10.5" fill="#4d5a67">
<rect x="${x(block.lowHz)}" y="${TOP}" width="${round(x(block.highHz) - x(block.lowHz), 1)}" height="${HEIGHT - TOP - BOTTOM}" fill="#e7eff8"/>
<text x="${round((x(block.lowHz) + x(block.highHz)) / 2, 1)}" y="${HEIGHT - BOTTOM - 6}" text-anchor="middle">block</text>
${ticks(low, high, [5, 10]).map((db) => html`<path d="M${LEFT} ${y(db)}H${WIDTH - RIGHT}" stroke="#dde2e7"/><text x="${LEFT - 5}" y="${y(db) + 3.5}" text-anchor="end">${db}</text>`)}
${ticks(range.lowHz / MHZ, range.highHz / MHZ, [0.1, 0.5, 1, 2, 5, 10, 20, 50]).map((mhz) => html`<path d="M${x(mhz * MHZ)} ${HEIGHT - BOTTOM}v4" stroke="#4d5a67"/><text x="${x(mhz * MHZ)}" y="${HEIGHT - BOTTOM + 16}" text-anchor="middle">${mhz}</text>`)}
<text x="${WIDTH / 2}" y="${HEIGHT - 4}" text-anchor="middle">MHz</text><text transform="translate(11 ${HEIGHT / 2}) rotate(-90)" text-anchor="middle">${unit}</text>
<g fill="none">${plot.peak && html`<path d="${curve(plot.peak)}" stroke="#a9c4e4" stroke-width=".7"/>`}
<path d="${curve(plot.noise)}" stroke="#8793a0" stroke-dasharray="1 3"/><path d="${curve(plot.mean)}" stroke="#1c5aa6" stroke-width="1.1"/>
${plot.gated && html`<path d="${curve(plot.gated)}" stroke="#007c80" stroke-width="1.5"/>`}
${plot.tied && html`<path d="${curve(plot.tied)}" stroke="#8a2bb8" stroke-width="2"/>`}</g>
${marks}</svg>
<figcaption>Dark blue: mean spectrum. ${plot.peak && 'Light blue: peak hold, which is not judged. '}Dotted: noise floor.
${plot.tied && "Purple: the part that matches the station's own distortion, which is the least of it. "}${plot.gated && 'Teal: what is left in the quietest moments of a neighbour. '}
${plot.isEirp ? `Black: the limit. Thick bars: the level in each window (✓ pass, ? inconclusive, ! suspect, ✕ violation). All are scaled to 5 MHz and one antenna.` : 'The levels could not be scaled to EIRP, so no limit is drawn.'}</figcaption></figure>`;
}
