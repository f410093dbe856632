import type { JSX } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import type UPlot from 'uplot';
import type { Plot } from '../report/traces.js';
import { formatRange, MHZ, overlaps, type Range } from '../units.js';
import { bandwidthWords, decimal } from '../wording/verdicts.js';
import { axis, useChart } from './chart.js';
import {
  drawBackground,
  drawMask,
  drawnLimit,
  FOOT_ROOM,
  HEAD_ROOM,
  type Overlay,
  verdictCaption,
} from './mask-drawing.js';
import { Glossary } from './parts.js';
import { colour } from './theme.js';

type View = [lowMHz: number, highMHz: number];

const NEAR_MHZ = 20;
const NARROWEST_MHZ = 0.5;

/** The scale reaches no further than this under the strongest level. Deeper limits are in the table. */
const DEEPEST_DB = 90;

/** From the view that is asked for. The chart's own scale is still the last one at this point. */
function levelRange(chart: UPlot, { windows, station }: Overlay, [low, high]: View): [number, number] {
  const seen: Range = { lowHz: low * MHZ, highHz: high * MHZ };
  const inView = (series: number): number[] =>
    Array.from(chart.data[series]).flatMap((db, point) =>
      typeof db === 'number' && chart.data[0][point] >= low && chart.data[0][point] <= high ? db : [],
    );
  const limits = windows
    .filter((window) => overlaps(window, seen) && window.reason !== 'not-covered')
    .map((window) => drawnLimit(window, station.antennas));
  const levels = [...inView(1), ...inView(3), ...inView(4), ...limits].filter(Number.isFinite);
  if (levels.length === 0) return [0, 60];
  const top = 10 * Math.ceil((Math.max(...levels) + 2) / 10);
  return [Math.max(top - DEEPEST_DB, 10 * Math.floor((Math.min(...levels) - 2) / 10)), top];
}

function readOut(plot: Plot, { windows }: Overlay, point: number | undefined): string {
  if (point === undefined || plot.mean[point] === undefined)
    return 'Point at the plot, or use the arrow keys, for a read-out. Drag, or press + and −, to zoom.';
  const hz = plot.lowHz + (point + 0.5) * plot.stepHz;
  const window = windows.find(({ lowHz, highHz }) => hz >= lowHz && hz < highHz);
  const curves = `${(hz / MHZ).toFixed(2)} MHz: mean ${decimal(plot.mean[point])}${plot.peak ? `, peak ${decimal(plot.peak[point])}` : ''}, noise ${decimal(plot.noise[point])}.`;
  if (!window?.verdict) return curves;
  return `${curves} Window ${formatRange(window)}: an estimated ${decimal(window.eirpDbm)} dBm against ${window.limitDbm} per ${bandwidthWords(window.bandwidthHz)}, ${window.verdict}${window.reason ? ` (${window.reason})` : ''}.`;
}

export function SpectrumPlot({
  plot,
  overlay: given,
  unit,
}: {
  plot: Plot;
  overlay: Overlay;
  unit: string;
}): JSX.Element {
  const overlay = plot.isEirp ? given : { ...given, windows: [] };
  const all: View = [plot.lowHz / MHZ, (plot.lowHz + Math.max(1, plot.mean.length) * plot.stepHz) / MHZ];
  const { lowHz, highHz } = overlay.station.block;
  const [chosen, setChosen] = useState<View>();
  const [point, setPoint] = useState<number>();
  const near: View = [Math.max(all[0], lowHz / MHZ - NEAR_MHZ), Math.min(all[1], highHz / MHZ + NEAR_MHZ)];
  const view = chosen ?? (near[0] < near[1] ? near : all);
  const now = useRef({ overlay, view });
  now.current = { overlay, view };

  const isKeyed = useRef(false);

  const data = useMemo(
    (): UPlot.AlignedData => [
      plot.mean.map((_, at) => (plot.lowHz + (at + 0.5) * plot.stepHz) / MHZ),
      plot.peak ?? plot.mean,
      plot.noise,
      plot.mean,
      plot.gated ?? plot.mean.map(() => null),
      plot.tied ?? plot.mean.map(() => null),
    ],
    [plot],
  );
  const { element, chart } = useChart(
    () => ({
      height: innerWidth < 700 ? 330 : 400,
      padding: [HEAD_ROOM, 12, FOOT_ROOM, 0],
      scales: {
        x: { time: false, range: () => now.current.view },
        y: { range: (self) => levelRange(self, now.current.overlay, now.current.view) },
      },
      axes: [
        axis({ label: 'MHz', size: 26, values: (_, ticks) => ticks.map(String) }),
        axis({ label: plot.isEirp ? 'dBm EIRP per 5 MHz' : `${unit} per 5 MHz`, size: 38 }),
      ],
      series: [
        {},
        ...[
          { stroke: colour('peak'), width: 1 },
          { stroke: colour('quiet'), width: 1, dash: [2, 4] },
          { stroke: colour('trace'), width: 1.5 },
          { stroke: colour('gated'), width: 1.5 },
          { stroke: colour('tied'), width: 2.5 },
        ].map((line) => ({ ...line, points: { show: false } })),
      ],
      cursor: { y: false, points: { show: false }, drag: { setScale: false } },
      hooks: {
        drawClear: [(self) => drawBackground(self, now.current.overlay)],
        draw: [(self) => drawMask(self, now.current.overlay)],
        setScale: [
          (self) =>
            self.root.parentElement?.setAttribute('data-levels', `${self.scales.y.min} to ${self.scales.y.max}`),
        ],
        // A cursor that the keys have placed keeps its frequency, and not its pixel.
        setCursor: [(self) => isKeyed.current || setPoint(self.cursor.idx ?? undefined)],
        setSelect: [
          (self) => {
            const { left, width } = self.select;
            if (width > 4) setChosen([self.posToVal(left, 'x'), self.posToVal(left + width, 'x')]);
            self.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          },
        ],
      },
    }),
    data,
    `${plot.isEirp} ${unit}`,
  );
  const pointMHz = point === undefined ? undefined : data[0][point];
  useEffect(() => chart.current?.setData(data), [view[0], view[1], given.windows]);
  useEffect(() => {
    const made = chart.current;
    if (!made || !isKeyed.current || pointMHz === undefined) return;
    made.setCursor({ left: (made.over.clientWidth * (pointMHz - view[0])) / (view[1] - view[0]), top: 10 });
  }, [pointMHz, view[0], view[1]]);

  /** The frequency that is zoomed about keeps its place in the view. */
  const move = (zoom: number, shift: number, aboutMHz = (view[0] + view[1]) / 2): void => {
    const width = Math.max(NARROWEST_MHZ, Math.min(all[1] - all[0], (view[1] - view[0]) * zoom));
    const place = (aboutMHz - view[0]) / (view[1] - view[0]);
    const low = Math.max(all[0], Math.min(all[1] - width, aboutMHz + (shift - place) * width));
    setChosen([low, low + width]);
  };
  const step = (direction: number): void => {
    const stepMHz = plot.stepHz / MHZ;
    const mhz = (pointMHz ?? (view[0] + view[1]) / 2) + direction * Math.max(stepMHz, (view[1] - view[0]) / 100);
    if (mhz < view[0] || mhz > view[1]) move(1, direction / 4);
    setPoint(Math.max(0, Math.min(data[0].length - 1, Math.round((mhz - data[0][0]) / stepMHz))));
  };
  const keys: Record<string, () => void> = {
    ArrowLeft: () => step(-1),
    ArrowRight: () => step(1),
    '+': () => move(0.5, 0, pointMHz),
    '=': () => move(0.5, 0, pointMHz),
    '-': () => move(2, 0, pointMHz),
    Escape: () => setChosen(undefined),
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    isKeyed.current = true;
    keys[event.key]();
  };
  const buttons: [string, string, () => void][] = [
    ['←', 'Lower frequencies', () => move(1, -0.5)],
    ['+', 'Zoom in', () => move(0.5, 0)],
    ['−', 'Zoom out', () => move(2, 0)],
    ['→', 'Higher frequencies', () => move(1, 0.5)],
    ['Block', 'Block and its neighbours', () => setChosen(undefined)],
    ['All', 'All that is measured', () => setChosen(all)],
  ];
  return (
    <figure>
      {plot.isEirp && <p class="caption">{verdictCaption(overlay)}</p>}
      <div
        ref={element}
        class="chart"
        role="application"
        aria-label="Spectrum against the mask. The table of windows has the same figures."
        // biome-ignore lint/a11y/noNoninteractiveTabindex: the plot is worked with the keys
        tabIndex={0}
        onKeyDown={onKeyDown}
        onPointerMoveCapture={() => {
          isKeyed.current = false;
        }}
        onPointerDownCapture={() => {
          isKeyed.current = false;
        }}
        onDblClick={() => setChosen(undefined)}
        data-view={view.map((mhz) => mhz.toFixed(1)).join('-')}
      />
      <p class="read-out" aria-live="polite">
        {readOut(plot, overlay, point)}
      </p>
      <figcaption>
        <ul class="legend">
          <li class="key-trace">Mean</li>
          {plot.peak && <li class="key-peak">Peak hold, not judged</li>}
          {plot.tied && <li class="key-tied">Matches the station's own distortion</li>}
          {plot.gated && <li class="key-gated">In a neighbour's quietest moments, which are not those of the mean</li>}
          <li class="key-noise">Noise floor</li>
          {plot.isEirp ? (
            <li class="key-limit">Limit</li>
          ) : (
            <li>No limit is drawn: nothing scales this spectrum to EIRP</li>
          )}
          {plot.isEirp && <li class="key-level">Estimated level in the window</li>}
        </ul>
        <div class="tools">
          {buttons.map(([text, title, act]) => (
            <button key={text} type="button" aria-label={title} title={title} onClick={act}>
              {text}
            </button>
          ))}
        </div>
      </figcaption>
      <Glossary
        terms={[
          plot.isEirp ? 'eirp' : 'dbfs',
          'mean',
          plot.peak && 'peak',
          plot.tied && 'tied',
          plot.gated && 'gated',
          'floor',
          'window',
        ]}
      />
    </figure>
  );
}
