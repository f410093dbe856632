import type { RefObject } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import UPlot from 'uplot';
import { colour, useTheme } from './theme.js';

export function axis(more: UPlot.Axis): UPlot.Axis {
  const line = { stroke: colour('grid'), width: 1 };
  return {
    stroke: colour('quiet'),
    font: '12px system-ui',
    labelFont: '12px system-ui',
    labelSize: 18,
    grid: line,
    ticks: { ...line, size: 4 },
    ...more,
  };
}

/** uPlot follows only a mouse. A finger that moves sideways selects in the same way, and one that taps reads out. */
function followTouch(chart: UPlot): void {
  const { over } = chart;
  let start: number | undefined;
  const placeOf = ({ clientX }: PointerEvent): number =>
    Math.max(0, Math.min(over.clientWidth, clientX - over.getBoundingClientRect().left));
  const select = (to: number, isDone: boolean): void =>
    chart.setSelect(
      { left: Math.min(start ?? to, to), width: Math.abs(to - (start ?? to)), top: 0, height: over.clientHeight },
      isDone,
    );
  over.addEventListener('pointerdown', (event) => {
    start = event.pointerType === 'mouse' ? undefined : placeOf(event);
    if (start !== undefined) chart.setCursor({ left: start, top: 10 });
  });
  over.addEventListener('pointermove', (event) => start !== undefined && select(placeOf(event), false));
  for (const type of ['pointerup', 'pointercancel'] as const)
    over.addEventListener(type, (event) => {
      if (start !== undefined) select(type === 'pointerup' ? placeOf(event) : start, true);
      start = undefined;
    });
}

/** A chart that fills its element's width. It is made anew when the theme or `shape` changes, and otherwise only fed. */
export function useChart(
  options: () => Omit<UPlot.Options, 'width'>,
  data: UPlot.AlignedData,
  shape: string,
): { element: RefObject<HTMLDivElement | null>; chart: RefObject<UPlot | null> } {
  const element = useRef<HTMLDivElement | null>(null);
  const chart = useRef<UPlot | null>(null);
  const theme = useTheme();
  useEffect(() => {
    const parent = element.current as HTMLDivElement;
    const made = new UPlot({ legend: { show: false }, ...options(), width: parent.clientWidth }, data, parent);
    const observer = new ResizeObserver(
      () => parent.clientWidth !== made.width && made.setSize({ width: parent.clientWidth, height: made.height }),
    );
    observer.observe(parent);
    followTouch(made);
    chart.current = made;
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [theme, shape]);
  useEffect(() => chart.current?.setData(data), [data]);
  return { element, chart };
}
