import type { WindowResult } from '../verdict/types.js';
import { type Explanation, explainWindows, type Setting, WORKING_LEGEND } from '../wording/working.js';
import { columns } from './terminal.js';

function sheetLines({ title, sections }: Explanation): string[] {
  // The sections of a window share their columns, so that a figure can be compared with those above it.
  const rows = sections.flatMap(({ steps }) =>
    steps.map(({ sign, label, linear = '', db = '', unit = '' }) => [`${sign.padEnd(1)} ${label}`, linear, db, unit]),
  );
  const aligned = rows.length > 0 ? columns(rows, [1, 2]) : [];
  return [
    title,
    ...sections.flatMap(({ heading, steps, remarks }) => [
      `  ${heading}`,
      ...aligned.splice(0, steps.length).map((line) => `    ${line}`),
      ...remarks.map((remark) => `      ${remark}`),
    ]),
  ];
}

/** The working of each window, with an empty line after it. */
export function workingSheets(windows: readonly WindowResult[], setting: Setting): string[] {
  const sheets = explainWindows(windows, setting).map(sheetLines);
  if (sheets.length === 0) return ['No window has both a level and a limit, so there is no working to show.', ''];
  return [WORKING_LEGEND, ...sheets].flatMap((lines) => [...lines, '']);
}
