import type { JSX } from 'preact';
import { useMemo, useRef, useState } from 'preact/hooks';
import UPlot from 'uplot';
import type { Period } from '../store/history.js';
import type { Margins } from '../store/views.js';
import { formatRange, middleHz, type Range } from '../units.js';
import { lasting, periodWords, utc } from '../wording/times.js';
import { signed, VERDICT_SIGNS } from '../wording/verdicts.js';
import { axis, useChart } from './chart.js';
import { colour } from './theme.js';
import { shortTime } from './time.js';

type Series = Margins['windows'][number];

/** Lines differ in their dashes as well as their colours. */
const DASHES = [[], [7, 3], [2, 3], [9, 3, 2, 3]];
const COLOURS = 6;
const SHOWN_AT_FIRST = 4;

/** The windows with a finding first, then those nearest the block that could be judged. */
export function mostTelling(windows: Series[], block: Range | undefined): string[] {
  const rank = ({ verdicts }: Series): number =>
    verdicts.includes('violation') || verdicts.includes('suspect') ? 0 : verdicts.includes('pass') ? 1 : 2;
  const distance = (window: Range): number => Math.abs(middleHz(window) - middleHz(block ?? window));
  return windows
    .toSorted((a, b) => rank(a) - rank(b) || distance(a) - distance(b))
    .slice(0, SHOWN_AT_FIRST)
    .map(formatRange);
}

/** A line must break where the record does, and where there was no verdict: that level may be anyone's. */
function withGaps(
  { timesMs, stepS }: Margins,
  shown: Series[],
  cycleS: number,
): { data: UPlot.AlignedData; points: (number | undefined)[] } {
  const points = timesMs.flatMap((timeMs, point) =>
    timeMs - timesMs[point - 1] > 1000 * Math.max(1.5 * stepS, 3 * cycleS) ? [undefined, point] : [point],
  );
  const times = points.map(
    (point, at) => (point === undefined ? timesMs[points[at - 1] ?? 0] + 1 : timesMs[point]) / 1000,
  );
  return {
    data: [
      times,
      ...shown.map(({ marginsDb, verdicts }) =>
        points.map((point) => (point === undefined || verdicts[point] === 'inconclusive' ? null : marginsDb[point])),
      ),
    ],
    points,
  };
}

/** A point between two gaps has no line to show it. */
function lonePoints({ data }: UPlot, series: number): number[] {
  const values = Array.from(data[series]);
  return values.flatMap((value, at) => (value !== null && (values[at + 1] ?? null) === null ? at : []));
}

function drawLimit({ ctx, bbox, valToPos }: UPlot): void {
  const y = valToPos(0, 'y', true);
  ctx.save();
  ctx.fillStyle = colour('violation-wash');
  ctx.fillRect(bbox.left, y, bbox.width, bbox.top + bbox.height - y);
  Object.assign(ctx, {
    fillStyle: colour('violation'),
    font: `${12 * devicePixelRatio}px system-ui`,
    textAlign: 'left',
    textBaseline: 'top',
  });
  ctx.fillText('over the limit', bbox.left + 6 * devicePixelRatio, y + 4 * devicePixelRatio);
  ctx.restore();
}

/** A grey strip along the top for each line, where it had no verdict. */
function drawUnjudged(
  { ctx, bbox, valToPos }: UPlot,
  { timesMs, stepS }: Margins,
  shown: Series[],
  cycleS: number,
): void {
  const x = (timeMs: number): number =>
    Math.max(bbox.left, Math.min(bbox.left + bbox.width, valToPos(timeMs / 1000, 'x', true)));
  ctx.save();
  ctx.fillStyle = colour('inconclusive');
  for (const [row, { unjudged }] of shown.entries())
    for (const [point, timeMs] of timesMs.entries()) {
      const endMs = Math.min(timesMs[point + 1] ?? Number.POSITIVE_INFINITY, timeMs + 1000 * (stepS || 1.5 * cycleS));
      ctx.globalAlpha = 0.6 * (unjudged[point] ?? 0);
      ctx.fillRect(x(timeMs), bbox.top + 5 * row * devicePixelRatio, x(endMs) - x(timeMs), 4 * devicePixelRatio);
    }
  ctx.restore();
}

/** The gravest verdict, and for how much of the time there was none. */
function WindowMark({ verdicts, unjudged }: Series): JSX.Element {
  const shares = unjudged.flatMap((share) => share ?? []);
  const open = shares.reduce((all, share) => all + share, 0) / shares.length;
  const found = (['violation', 'suspect'] as const).find((verdict) => verdicts.includes(verdict));
  const verdict = found ?? (open > 0 ? 'inconclusive' : 'pass');
  const words =
    found ??
    (open === 1 ? 'no verdict' : open > 0 ? `no verdict ${Math.ceil(100 * open)} % of the time, else pass` : 'pass');
  return (
    <b class={verdict}>
      {VERDICT_SIGNS[verdict]} <small>{words}</small>
    </b>
  );
}

export function MarginChart({
  margins,
  keys,
  onPick,
  period,
  cycleS,
  onZoom,
}: {
  margins: Margins;
  /** The windows to show. */
  keys: string[];
  onPick(keys: string[]): void;
  period: Period;
  cycleS: number;
  onZoom(period: Period): void;
}): JSX.Element {
  const [at, setAt] = useState<number>();
  const shown = margins.windows.filter((window) => keys.includes(formatRange(window)));
  const shape = shown.map(formatRange).join();
  const { data, points } = useMemo(() => withGaps(margins, shown, cycleS), [margins, shape]);
  const now = useRef({ margins, shown });
  now.current = { margins, shown };
  const style = (index: number): { stroke: string; dash: number[] } => ({
    stroke: colour(`series-${index % COLOURS}`),
    dash: DASHES[index % DASHES.length],
  });
  const { element, chart } = useChart(
    () => ({
      height: 280,
      padding: [10, 12, 0, 0],
      tzDate: (seconds) => UPlot.tzDate(new Date(1000 * seconds), 'Etc/UTC'),
      scales: {
        x: { range: [period.fromMs / 1000, period.toMs / 1000] },
        y: { range: (_, low, high) => [Math.min(-6, (low ?? 0) - 2), Math.max(6, (high ?? 0) + 2)] },
      },
      axes: [
        axis({
          label: 'UTC',
          size: 26,
          space: 80,
          values: (_, ticks) => ticks.map((seconds) => shortTime(1000 * seconds, period)),
        }),
        axis({ label: 'Estimated margin, dB', size: 38 }),
      ],
      series: [
        {},
        ...shown.map((_, index) => ({
          ...style(index),
          width: 2,
          paths: UPlot.paths.stepped?.({ align: 1 }),
          points: { filter: lonePoints, size: 5 },
        })),
      ],
      cursor: { y: false, drag: { setScale: false } },
      hooks: {
        drawClear: [drawLimit, (self) => drawUnjudged(self, now.current.margins, now.current.shown, cycleS)],
        setCursor: [(self) => setAt(self.cursor.idx ?? undefined)],
        setSelect: [
          ({ select: { left, width }, posToVal }) =>
            width > 4 && onZoom({ fromMs: 1000 * posToVal(left, 'x'), toMs: 1000 * posToVal(left + width, 'x') }),
        ],
      },
    }),
    data,
    `${shape} ${period.fromMs} ${period.toMs}`,
  );
  const onKeyDown = ({ key }: KeyboardEvent): void => {
    const next = data[0][(at ?? data[0].length) + (key === 'ArrowLeft' ? -1 : key === 'ArrowRight' ? 1 : Number.NaN)];
    if (next !== undefined) chart.current?.setCursor({ left: chart.current.valToPos(next, 'x'), top: 10 });
  };
  const point = at === undefined ? undefined : points[at];
  const reading = ({ verdicts, marginsDb, ...window }: Series, index: number): string =>
    `${formatRange(window)}: ${verdicts[index] === 'inconclusive' || !verdicts[index] ? 'no verdict' : `${verdicts[index]}, an estimated margin of ${signed(marginsDb[index])} dB`}`;
  const when = (index: number): string => {
    const [timeMs, stepMs] = [margins.timesMs[index], 1000 * margins.stepS];
    const time = utc(new Date(timeMs).toISOString());
    if (stepMs === 0) return time;
    const fromMs = stepMs * Math.floor(timeMs / stepMs);
    return `${periodWords({ fromMs, toMs: fromMs + stepMs })}${timeMs > fromMs ? `, first found at ${time}` : ''}`;
  };
  return (
    <figure>
      <div
        ref={element}
        class="chart"
        role="application"
        aria-label="Margin over time"
        // biome-ignore lint/a11y/noNoninteractiveTabindex: the chart is worked with the keys
        tabIndex={0}
        onKeyDown={onKeyDown}
        data-lowest={Math.min(
          ...data.slice(1).flatMap((line) => Array.from(line, (db) => db ?? Number.POSITIVE_INFINITY)),
        )}
      />
      <p class="read-out" aria-live="polite">
        {point === undefined
          ? `${margins.stepS > 0 ? `Each point is the least margin in ${lasting(margins.stepS)}.` : 'Each point is one cycle.'} Grey strips along the top mark where a line had no verdict. Drag to zoom.`
          : `${when(point)}. ${shown.map((window) => reading(window, point)).join('; ')}`}
      </p>
      <fieldset class="choices">
        <legend>Windows, in MHz</legend>
        {margins.windows.map((window) => {
          const key = formatRange(window);
          const index = shown.indexOf(window);
          return (
            <label key={key} class="choice">
              <input
                type="checkbox"
                checked={index >= 0}
                onChange={() => onPick(index >= 0 ? keys.filter((other) => other !== key) : [...keys, key])}
              />
              {index >= 0 && (
                <svg width="26" height="6" aria-hidden="true">
                  <path
                    d="M0 3H26"
                    stroke={style(index).stroke}
                    stroke-width="2.5"
                    stroke-dasharray={style(index).dash.join(' ')}
                  />
                </svg>
              )}
              {key}
              <WindowMark {...window} />
            </label>
          );
        })}
      </fieldset>
    </figure>
  );
}
