import type UPlot from 'uplot';
import type { StationFacts } from '../incidents/evidence.js';
import { plotShiftDb } from '../report/plot-scale.js';
import { MHZ, type Range, widthHz } from '../units.js';
import { isFinding, type WindowResult } from '../verdict/types.js';
import { VERDICT_SIGNS } from '../wording/verdicts.js';
import { colour } from './theme.js';

export interface Band extends Range {
  name: string;
}

/** What is drawn over and under the spectrum. */
export interface Overlay {
  station: StationFacts;
  /** Empty if the spectrum is not in EIRP. */
  windows: WindowResult[];
  bands: Band[];
}

/** In CSS pixels. The verdicts stand over the plot and the licensees under it, so that no verdict seems to be a neighbour's. */
export const HEAD_ROOM = 22;
export const FOOT_ROOM = 24;

export const verdictCaption = ({ station }: Overlay): string =>
  `Above: the verdict on what ${station.name ?? station.id} sends into each window. Below: who holds each block.`;

export const drawnLimit = (window: WindowResult, antennas: number): number =>
  (window.limitDbm ?? Number.NaN) + plotShiftDb(window, window.bandwidthHz, antennas);

function edges(chart: UPlot, range: Range): [left: number, right: number] {
  const { left, width } = chart.bbox;
  const x = (hz: number): number => Math.max(left, Math.min(left + width, chart.valToPos(hz / MHZ, 'x', true)));
  return [x(range.lowHz), x(range.highHz)];
}

/** Writes the first of the texts that fits. */
function label({ ctx }: UPlot, texts: string[], [left, right]: [number, number], y: number): void {
  const text = texts.find((one) => ctx.measureText(one).width + 3 * devicePixelRatio <= right - left);
  if (text) ctx.fillText(text, (left + right) / 2, y);
}

export function drawBackground(chart: UPlot, { station, windows }: Overlay): void {
  const { ctx, bbox } = chart;
  const shade = (range: Range, name: string): void => {
    const [left, right] = edges(chart, range);
    ctx.fillStyle = colour(name);
    ctx.fillRect(left, bbox.top, right - left, bbox.height);
  };
  ctx.save();
  shade(station.block, 'block');
  for (const window of windows.filter(isFinding)) shade(window, `${window.verdict}-wash`);
  ctx.restore();
}

export function drawMask(chart: UPlot, { station, windows, bands }: Overlay): void {
  const { ctx, bbox } = chart;
  const px = devicePixelRatio;
  const bar = (
    [left, right]: [number, number],
    db: number,
    name: string,
    thickness: number,
    dash: number[] = [],
  ): void => {
    const y = chart.valToPos(db, 'y', true);
    if (!(y >= bbox.top && y <= bbox.top + bbox.height && right > left)) return;
    Object.assign(ctx, { strokeStyle: colour(name), lineWidth: thickness * px, lineCap: 'butt' });
    ctx.setLineDash(dash.map((length) => length * px));
    ctx.stroke(new Path2D(`M${left} ${y}H${right}`));
  };
  ctx.save();
  Object.assign(ctx, { textAlign: 'center', textBaseline: 'middle', font: `${12 * px}px system-ui` });
  for (const band of bands) {
    const [left, right] = edges(chart, band);
    if (right - left < 3 * px) continue;
    const isOwn = band.lowHz === station.block.lowHz && band.highHz === station.block.highHz;
    ctx.fillStyle = colour(isOwn ? 'accent' : 'band');
    ctx.fillRect(left + px, ctx.canvas.height - (FOOT_ROOM - 2) * px, right - left - 2 * px, 20 * px);
    ctx.fillStyle = colour(isOwn ? 'on-accent' : 'text');
    const shorter = Array.from(
      { length: Math.max(0, Math.min(30, band.name.length) - 3) },
      (_, cut) => `${band.name.slice(0, Math.min(30, band.name.length) - 1 - cut)}…`,
    );
    label(chart, [band.name, ...shorter], [left, right], ctx.canvas.height - (FOOT_ROOM - 12.5) * px);
  }
  ctx.font = `600 ${12 * px}px system-ui`;
  for (const window of windows) {
    const { verdict, eirpDbm, reason } = window;
    if (!verdict) continue;
    const [left, right] = edges(chart, window);
    bar([left, right], drawnLimit(window, station.antennas), 'text', 2);
    if (eirpDbm !== null)
      bar(
        [left + px, right - px],
        eirpDbm + plotShiftDb(window, widthHz(window), station.antennas),
        verdict,
        4,
        verdict === 'inconclusive' ? [4, 3] : [],
      );
    ctx.fillStyle = colour(verdict);
    const [mark, name] = [VERDICT_SIGNS[verdict], station.name ?? station.id];
    const whose =
      reason === 'unattributed' ? [`${mark} unknown origin`] : [`${mark} ${verdict} by ${name}`, `${mark} by ${name}`];
    const texts = isFinding(window) ? whose : [`${mark} ${verdict}`];
    if (reason !== 'not-covered') label(chart, [...texts, mark], [left, right], bbox.top - 11 * px);
  }
  ctx.restore();
}
