import type { JSX } from 'preact';
import { formatRange } from '../units.js';
import { isFinding, type WindowResult } from '../verdict/types.js';
import { tieWords } from '../wording/incidents.js';
import { spanWords } from '../wording/times.js';
import {
  atLeast,
  bandwidthWords,
  counted,
  decimal,
  foldUncovered,
  provenOverDb,
  signed,
  tableWords,
} from '../wording/verdicts.js';
import { Badge, Glossary, Table } from './parts.js';

const FIGURES = [
  'Proven over, dB',
  'Estimated margin, dB',
  'Estimated level, dBm',
  'Limit, dBm',
  'Floor, dBm',
  'Evidence',
];
const HEADINGS = ['MHz', 'Verdict', ...FIGURES, 'Why, and what would settle it'];

function explanation(window: WindowResult): string {
  const why = isFinding(window) ? tieWords(window) : !window.verdict && 'The plan sets no limit in the block.';
  return [why, window.advice, window.note].filter(Boolean).join(' ');
}

function figuresOf(window: WindowResult): [main: string, more?: string][] {
  const { verdict, marginDb, eirpDbm, uncertaintyDb, limitDbm, floorDbm, spanS, observedShare, revisitS } = window;
  const provenDb = provenOverDb(window);
  const observed =
    observedShare !== undefined &&
    `observed ${(100 * observedShare).toFixed(observedShare < 0.1 ? 1 : 0)} %, every ${revisitS?.toFixed(1)} s`;
  return [
    [provenDb === undefined ? '' : `at least ${atLeast(provenDb)}`],
    [verdict && verdict !== 'inconclusive' ? signed(marginDb) : ''],
    eirpDbm === null
      ? ['']
      : [
          decimal(eirpDbm),
          verdict === 'inconclusive' ? 'from all sources' : uncertaintyDb === undefined ? '' : `± ${uncertaintyDb} dB`,
        ],
    limitDbm === null
      ? ['']
      : [`${limitDbm} / ${bandwidthWords(window.bandwidthHz)}`, `${window.element}, table ${tableWords(window)}`],
    [floorDbm === undefined ? '' : decimal(floorDbm)],
    [spanS ? spanWords(spanS) : '', observed || ''],
  ];
}

export function WindowTable({ windows }: { windows: WindowResult[] }): JSX.Element {
  return (
    <>
      <Table label="Windows" headings={HEADINGS} numeric={[2, 3, 4, 5, 6, 7]}>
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
              {figuresOf(window).map(([main, more], column) => (
                <td key={column} class="number" data-label={main ? FIGURES[column] : undefined}>
                  {main}
                  {main && more && <small class="under"> {more}</small>}
                </td>
              ))}
              <td class="prose">
                {window.reason && <b>{window.reason}. </b>}
                {explanation(window)}
              </td>
            </tr>
          ),
        )}
      </Table>
      <Glossary
        terms={[
          'window',
          'verdicts',
          'proven',
          'estimate',
          'margin',
          'eirp',
          'db',
          'uncertainty',
          'limit',
          'floor',
          'cycle',
          'span',
          'observed',
          'cell',
          'load',
          'dbfs',
        ]}
      />
    </>
  );
}
