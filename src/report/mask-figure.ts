// A mask as a picture, to lay beside its licence.
import type { Mask, MaskWindow } from '../mask/mask.js';
import { formatMHz, formatRange } from '../units.js';
import { bandwidthWords, foldRuns, maskName, tableWords } from '../wording/verdicts.js';
import { html } from './html.js';

const [STEP_WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [86, 440, 56, 96, 390];

const figuresOf = (window: MaskWindow): string[] =>
  window.limitDbm === null
    ? ['no limit']
    : [
        `${window.limitDbm} dBm`,
        `in ${bandwidthWords(window.bandwidthHz)}`,
        window.atPort ? 'at the port' : `per ${window.per}`,
        `table ${tableWords({ ...window, atPort: undefined })}`,
      ];

/** Each step is as wide as the next, whatever it spans: 200 kHz and 200 MHz must both be legible. */
export function maskFigure({ name, block, windows }: Mask): string {
  const runs = foldRuns(windows, (a, b) => a.element === b.element && String(figuresOf(a)) === String(figuresOf(b)));
  const edges = [...new Set(runs.flatMap(({ lowHz, highHz }) => [lowHz, highHz]))];
  const limits = windows.flatMap(({ limitDbm }) => limitDbm ?? []);
  const [low, high] = [10 * Math.floor(Math.min(0, ...limits) / 10) - 10, 10 * Math.ceil(Math.max(0, ...limits) / 10)];
  const x = (hz: number): number => LEFT + STEP_WIDTH * edges.indexOf(hz);
  const y = (dbm: number): number => Math.round(BOTTOM - ((BOTTOM - TOP) * (dbm - low)) / (high - low));
  const right = LEFT + STEP_WIDTH * (edges.length - 1);
  const width = Math.max(640, right + 40);
  const title = `${maskName(name)}: block ${formatRange(block)} MHz`;
  const grid = Array.from({ length: (high - low) / 10 + 1 }, (_, at) => low + 10 * at).map(
    (dbm) =>
      html`<path d="M${LEFT} ${y(dbm)}H${right}" stroke="#dde2e7"/><text x="${LEFT - 6}" y="${y(dbm) + 4}" text-anchor="end">${dbm}</text>`,
  );
  const steps = runs.map(({ first, lowHz, highHz }) => {
    const [top, lines] = [y(first.limitDbm ?? high), figuresOf(first)];
    const fill = first.element === 'in-block' ? '#1c5aa6' : '#56616d';
    return html`<rect x="${x(lowHz)}" y="${top}" width="${STEP_WIDTH}" height="${BOTTOM - top}" fill="${fill}" fill-opacity=".18" stroke="#fff"/>
${first.limitDbm !== null && html`<path d="M${x(lowHz)} ${top}H${x(highHz)}" stroke="#16202a" stroke-width="2.5"/>`}
${lines.map((line, at) => html`<text x="${x(lowHz) + STEP_WIDTH / 2}" y="${top - 6 - 13 * (lines.length - 1 - at)}" font-weight="${at === 0 ? 'bold' : 'normal'}">${line}</text>`)}\n`;
  });
  return html`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${HEIGHT}" font-family="sans-serif" font-size="11" text-anchor="middle">
<title>${title}</title><rect width="100%" height="100%" fill="#fff"/>
<text x="${LEFT}" y="22" text-anchor="start" font-size="15" font-weight="bold">${title}</text>
<text transform="translate(16 ${(TOP + BOTTOM) / 2}) rotate(-90)">Limit, dBm</text>
${grid}${steps}${edges.map((hz) => html`<text x="${x(hz)}" y="${BOTTOM + 16}">${formatMHz(hz)}</text>`)}
<text x="${(LEFT + right) / 2}" y="${BOTTOM + 38}">MHz, not to scale. The block is blue, and a blank step has no limit.</text>
</svg>
`.text;
}
