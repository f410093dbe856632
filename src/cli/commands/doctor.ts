import { type Config, loadConfig } from '../../config/load.js';
import type { Measured } from '../../daemon/judging.js';
import { diagnose } from '../../doctor/diagnosis.js';
import type { CheckResult } from '../../system/check-result.js';
import type { WindowResult } from '../../verdict/types.js';
import { straysWords } from '../../wording/cells.js';
import { adviceByCause, cellName, listRanges } from '../../wording/verdicts.js';
import { EXIT } from '../exit.js';
import { Progress, print, printJson } from '../terminal.js';

/** A marginal window is within reach: its level just happens to lie near the limit. */
const canBeJudged = ({ verdict, reason }: WindowResult): boolean =>
  verdict !== null && (verdict !== 'inconclusive' || reason === 'marginal');

function reach(id: string, windows: WindowResult[]): string[] {
  const judged = windows.filter(canBeJudged);
  return [
    '',
    `Station ${id}: ${judged.length > 0 ? `this set-up can judge ${listRanges(judged)}.` : 'this set-up can judge no window.'}`,
    ...adviceByCause(windows.filter((window) => !canBeJudged(window))).map(
      (group) => `  Not ${listRanges(group.windows)}. ${group.advice}`,
    ),
  ];
}

/** A clock this far out puts the block's edges a tenth of a guard band off, before any cell has been heard. */
const LARGE_CLOCK_ERROR_PPM = 30;

function cellFindings({ observation, judgements }: Measured, { stations }: Config): CheckResult[] {
  const { clockErrorPpm: ppm } = observation;
  const cells = judgements.flatMap(({ signal: { cell, otherPcis, searched, strays } }, index): CheckResult[] => {
    const check = `cell of ${stations[index].id}`;
    const others = otherPcis.length > 0 ? `; also heard: ${otherPcis.join(', ')}` : '';
    const aside = straysWords(strays).join(' ');
    if (cell)
      return [
        {
          check,
          state: aside ? 'warning' : 'ok',
          detail: `${cellName(cell)}, ${cell.elementPower} dB in a reference element${others}`,
          remedy: aside || undefined,
        },
      ];
    const remedy = aside || 'bemwatch cells --config FILE lists the cells that are heard.';
    return searched ? [{ check, state: 'warning', detail: `none found${others}`, remedy }] : [];
  });
  if (ppm === undefined) return cells;
  const detail = `${Math.abs(ppm).toFixed(1)} ppm ${ppm < 0 ? 'slow' : 'fast'} against the base stations, and corrected for`;
  const remedy =
    Math.abs(ppm) > LARGE_CLOCK_ERROR_PPM
      ? `Add ${Math.round(ppm)} to source.ppm, so that it is right while no cell is heard too.`
      : undefined;
  return [...cells, { check: "receiver's clock", state: remedy ? 'warning' : 'ok', detail, remedy }];
}

export async function run(flags: { config?: string; dataDir?: string; json?: boolean }): Promise<number> {
  const config = flags.config === undefined ? undefined : loadConfig(flags.config, { dataDir: flags.dataDir });
  const findings: CheckResult[] = [];
  const progress = new Progress(true);
  const tell = (finding: CheckResult): void => {
    const { state, check, detail, remedy } = finding;
    findings.push(finding);
    progress.end();
    if (!flags.json) print(`${state.padEnd(8)}${check}: ${detail}`, ...(remedy ? [`        ${remedy}`] : []));
  };
  const measured = await diagnose(config, tell, (activity) => progress.show(() => `The receiver is ${activity}`));
  if (config && measured) for (const finding of cellFindings(measured, config)) tell(finding);
  const stations =
    measured?.judgements.map(({ windows }, index) => ({ id: config?.stations[index].id ?? '', windows })) ?? [];
  if (flags.json) printJson({ checks: findings, stations });
  else if (config) print(...stations.flatMap(({ id, windows }) => reach(id, windows)));
  else print('', 'With --config, this also tries the receiver and the outputs, and says which windows can be judged.');
  return findings.some(({ state }) => state === 'failed') ? EXIT.failure : EXIT.done;
}
