// From points in any order to evenly spaced runs, since a scan may have several ranges, gaps, seams or sweeps.

export interface Run {
  firstHz: number;
  stepHz: number;
  power: Float64Array;
}

interface Points {
  hz: Float64Array;
  power: Float64Array;
}

type Span = [from: number, to: number];

/** Printed frequencies are rounded, so a step may be off by this share. */
const STEP_TOLERANCE = 0.35;

/** Rounding leaves many odd steps, all along. One or two are missing points. */
const LEAST_ROUNDED_STEPS = 3;

/** The point that lies furthest from where an even spacing would put it. */
function furthestOff(hz: Float64Array, [from, to]: Span): { index: number; offHz: number; stepHz: number } {
  const stepHz = (hz[to - 1] - hz[from]) / (to - 1 - from);
  let [index, offHz] = [from, 0];
  for (let point = from; point < to; point++) {
    const off = Math.abs(hz[point] - hz[from] - (point - from) * stepHz);
    if (off > offHz) [index, offHz] = [point, off];
  }
  return { index, offHz, stepHz };
}

/** Stretches in which no step is far from the mean of those before it. Two points alone are the sides of a gap. */
function steadySpans(hz: Float64Array, [start, end]: Span, slackHz: number): Span[] {
  const spans: Span[] = [];
  for (let from = start, to = start + 2; from < end - 1; to++) {
    const stepHz = (hz[to - 1] - hz[from]) / (to - 1 - from);
    if (to < end && Math.abs(hz[to] - hz[to - 1] - stepHz) <= STEP_TOLERANCE * Math.abs(stepHz) + slackHz) continue;
    if ((to - from > 2 || hz.length === 2) && stepHz !== 0) spans.push([from, to]);
    from = to - 1;
  }
  return spans;
}

/** A logarithmic sweep is steady too, and is cut until no point is moved by more than a fraction of a step. */
function straightened(hz: Float64Array, span: Span, quantumHz: number): Span[] {
  const { index, offHz, stepHz } = furthestOff(hz, span);
  if (offHz <= Math.max(STEP_TOLERANCE * Math.abs(stepHz), quantumHz) || span[1] - span[0] < 4) return [span];
  const middle = Math.min(
    Math.max(index, span[0] + Math.ceil((span[1] - span[0]) / 4)),
    span[1] - 1 - Math.ceil((span[1] - span[0]) / 4),
  );
  return [...straightened(hz, [span[0], middle + 1], quantumHz), ...straightened(hz, [middle, span[1]], quantumHz)];
}

function evenSpans(hz: Float64Array): Span[] {
  // The last digit that is printed.
  let quantumHz = 1e6;
  while (quantumHz > 1 && hz.some((value) => value % quantumHz !== 0)) quantumHz /= 10;
  return steadySpans(hz, [0, hz.length], quantumHz).flatMap((span) => {
    const exact = steadySpans(hz, span, 0);
    const isWhole = exact.length === 1 && exact[0][1] - exact[0][0] === span[1] - span[0];
    const { offHz, stepHz } = furthestOff(hz, span);
    const steps = (span[1] - span[0] - 1) * Math.abs(stepHz / quantumHz - Math.round(stepHz / quantumHz));
    if (!isWhole && offHz <= quantumHz && Math.round(steps) >= LEAST_ROUNDED_STEPS) return [span];
    return exact.flatMap((one) => straightened(hz, one, Math.min(quantumHz, Math.abs(stepHz) / 2)));
  });
}

/** By rising frequency, with the mean of the points that share one. */
function merged({ hz, power }: Points): Points & { sweeps: number } {
  const order = new Uint32Array(hz.length).map((_, point) => point);
  if (hz.some((value, point) => value < hz[point - 1])) order.sort((a, b) => hz[a] - hz[b]);
  const [distinct, total, counts] = [hz.slice(), new Float64Array(hz.length), new Uint32Array(hz.length)];
  let last = -1;
  for (const point of order) {
    if (hz[point] !== distinct[last]) distinct[++last] = hz[point];
    if (Number.isNaN(power[point])) continue;
    total[last] += power[point];
    counts[last]++;
  }
  const length = last + 1;
  const mean = total.subarray(0, length).map((sum, point) => sum / counts[point]);
  return { hz: distinct.subarray(0, length), power: mean, sweeps: Math.round(hz.length / length) };
}

function runsIn({ hz, power }: Points): { runs: Run[]; strayHz: number[] } {
  const isUsed = new Uint8Array(hz.length);
  const runs = evenSpans(hz).map(([from, to]) => {
    isUsed.fill(1, from, to);
    const levels = power.slice(from, to);
    const stepHz = (hz[to - 1] - hz[from]) / (to - 1 - from);
    return stepHz > 0
      ? { firstHz: hz[from], stepHz, power: levels }
      : { firstHz: hz[to - 1], stepHz: -stepHz, power: levels.reverse() };
  });
  return { runs, strayHz: Array.from(hz.filter((_, point) => !isUsed[point])) };
}

/** `strayHz` are the points that belong to no run. */
export function evenRuns(points: Points): { runs: Run[]; strayHz: number[]; sweeps: number } {
  const sorted = merged({ hz: points.hz.map((hz) => Math.round(1000 * hz) / 1000), power: points.power });
  const found = runsIn(sorted);
  // Hops that overlap on grids of their own are even only in the order of the file.
  const asWritten = found.strayHz.length > 0 ? runsIn(points) : found;
  return { ...(asWritten.strayHz.length < found.strayHz.length ? asWritten : found), sweeps: sorted.sweeps };
}
