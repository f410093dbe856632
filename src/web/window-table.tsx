import type { JSX } from 'preact';
import { formatRange } from '../units.js';
import { isFinding, type WindowResult } from '../verdict/types.js';
import { tieWords } from '../wording/incidents.js';
import { bandwidthWords, counted, decimal, foldUncovered, signed, tableWords } from '../wording/verdicts.js';
import { Badge, Table } from './parts.js';

const HEADINGS = [
  'MHz',
  'Verdict',
  'Margin dB',
  'Level dBm',
  'Limit dBm',
  'Floor dBm',
  'Element',
  'Table',
  'Observed',
  'Why, and what would settle it',
];

function explanation(window: WindowResult): string {
  const why = isFinding(window) ? tieWords(window) : !window.verdict && 'The plan sets no limit in the block.';
  return [why, window.advice, window.note].filter(Boolean).join(' ');
}

function observed({ observedShare, revisitS }: WindowResult): string {
  return observedShare === undefined
    ? ''
    : `${(100 * observedShare).toFixed(observedShare < 0.1 ? 1 : 0)} %, every ${revisitS?.toFixed(1)} s`;
}

export function WindowTable({ windows }: { windows: WindowResult[] }): JSX.Element {
  return (
    <Table label="Windows" kind="windows" headings={HEADINGS} numeric={[2, 3, 4, 5]}>
      {foldUncovered(windows).map(({ first: window, count, ...range }) =>
        window.reason === 'not-covered' ? (
          <tr key={range.lowHz} class="quiet">
            <th scope="row">{formatRange(range)}</th>
            <td colSpan={HEADINGS.length - 1}>
              {counted(count, 'window')} not covered. {window.advice?.replace('Not measured. ', '')}
            </td>
          </tr>
        ) : (
          <tr key={range.lowHz} class={isFinding(window) ? `${window.verdict}-row` : undefined}>
            <th scope="row">{formatRange(range)}</th>
            <td>{window.verdict && <Badge tone={window.verdict} />}</td>
            <td class="number" data-label="Margin dB">
              {signed(window.marginDb)}
            </td>
            <td class="number" data-label="Level dBm">
              {decimal(window.eirpDbm)}
              {window.uncertaintyDb !== undefined && <small> ±{window.uncertaintyDb}</small>}
            </td>
            <td class="number" data-label="Limit">
              {window.limitDbm ?? '-'}
              {window.limitDbm !== null && <small> /{bandwidthWords(window.bandwidthHz)}</small>}
            </td>
            <td class="number" data-label="Floor">
              {decimal(window.floorDbm)}
            </td>
            <td>{window.element}</td>
            <td data-label="Table">{tableWords(window)}</td>
            <td>{observed(window)}</td>
            <td class="prose">
              {window.reason && <b>{window.reason}. </b>}
              {explanation(window)}
            </td>
          </tr>
        ),
      )}
    </Table>
  );
}
