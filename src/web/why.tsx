import type { ComponentChildren, JSX } from 'preact';
import type { LoadPoint } from '../report/load-curve.js';
import { whyFigures } from '../report/why.js';
import { formatRange } from '../units.js';
import { isFinding, type WindowResult } from '../verdict/types.js';
import { tieWords } from '../wording/incidents.js';
import { spanWords } from '../wording/times.js';
import { gravestWindow, isBesideBlock, overWords } from '../wording/verdicts.js';
import { Badge, Glossary, Panel, Select } from './parts.js';
import { parameter, setParameters } from './router.js';

const isJudged = ({ verdict, spanS }: WindowResult): boolean => verdict !== null && spanS !== undefined;

/** The one in the address, or else the gravest, or else one beside the block. */
export function chosenWindow(windows: readonly WindowResult[]): WindowResult | undefined {
  const judged = windows.filter(isJudged);
  const findings = judged.filter(isFinding);
  return (
    judged.find((window) => formatRange(window) === parameter('window')) ??
    (findings.length > 0
      ? gravestWindow(findings)
      : (judged.find((window) => isBesideBlock(window, windows)) ?? judged[0]))
  );
}

interface WhyProps {
  title: string;
  windows: readonly WindowResult[];
  /** With its working. Missing while that is being fetched. */
  window: WindowResult | undefined;
  points: readonly LoadPoint[] | undefined;
  children?: ComponentChildren;
}

export function Why({ title, windows, window, points, children }: WhyProps): JSX.Element | null {
  const chosen = chosenWindow(windows);
  if (!chosen) return null;
  const options = windows
    .filter(isJudged)
    .map((one) => [formatRange(one), `${formatRange(one)} MHz: ${one.verdict}`] as const);
  const choose = (
    <Select
      label="Window"
      value={formatRange(chosen)}
      options={options}
      onChange={(key) => setParameters({ window: key })}
    />
  );
  return (
    <Panel title={title} tools={choose}>
      {window?.verdict && (
        <>
          <p>
            <Badge tone={window.verdict} />{' '}
            {window.spanS ? `On ${spanWords(window.spanS)} of evidence` : 'On one trace'}
            {isFinding(window)
              ? `, it is ${overWords(window)}. ${tieWords(window)}`
              : `. ${window.advice ?? window.note ?? ''}`}
          </p>
          {/* The template escapes all that is put into it. */}
          <div dangerouslySetInnerHTML={{ __html: whyFigures(window, points).text }} />
        </>
      )}
      {children}
      <Glossary terms={['eirp', 'proven', 'estimate', 'uncertainty', 'load']} />
    </Panel>
  );
}
