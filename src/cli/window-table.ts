import { formatRange } from '../units.js';
import type { WindowResult } from '../verdict/types.js';
import {
  adviceByCause,
  bandwidthWords,
  counted,
  decimal,
  foldUncovered,
  listRanges,
  signed,
  tableWords,
} from '../wording/verdicts.js';
import { columns } from './terminal.js';

/** Level, limit, margin and verdict of each window, and then what would settle the inconclusive ones. */
export function windowTable(windows: readonly WindowResult[]): string[] {
  const rows = foldUncovered(windows).map(({ first: window, count, ...range }) => {
    const { element, limitDbm, bandwidthHz, eirpDbm, marginDb, floorDbm, verdict, reason } = window;
    if (reason === 'not-covered') return [formatRange(range), `not covered (${counted(count, 'window')})`];
    const limit = limitDbm === null ? 'none' : `${limitDbm}/${bandwidthWords(bandwidthHz)}`;
    return [
      formatRange(range),
      element,
      tableWords(window),
      decimal(eirpDbm),
      limit,
      // Without a verdict, the level may be anyone's.
      verdict === 'inconclusive' ? '' : signed(marginDb),
      decimal(floorDbm),
      verdict ? `${verdict}${reason ? ` (${reason})` : ''}` : '',
    ];
  });
  const advice = adviceByCause(windows).filter(
    (group) => group.reason !== 'not-covered' || group.advice.includes('bursts'),
  );
  return [
    ...columns(
      [['MHz', 'Element', 'Table', 'Level dBm', 'Limit dBm', 'Margin dB', 'Floor dBm', 'Verdict'], ...rows],
      [3, 4, 5, 6],
    ),
    ...(advice.length > 0 ? ['', ...advice.map((group) => `${listRanges(group.windows)}: ${group.advice}`)] : []),
  ];
}
