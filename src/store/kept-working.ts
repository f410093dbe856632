// A window's working is several times the size of the rest of it, so it is kept only where it will be asked for.
import { isFinding, type WindowResult } from '../verdict/types.js';

function keptIf(windows: readonly WindowResult[], isWanted: (window: WindowResult) => boolean): WindowResult[] {
  return windows.map((window) => {
    if (!window.working || isWanted(window)) return window;
    const { working: _working, ...rest } = window;
    return rest;
  });
}

/** For the journal's cycles. */
export const withFindingsWorking = (windows: readonly WindowResult[]): WindowResult[] => keptIf(windows, isFinding);

/** For clients that follow every cycle. */
export const withoutWorking = <Line extends { windows: WindowResult[] }>(lines: readonly Line[]): Line[] =>
  lines.map((line) => ({ ...line, windows: keptIf(line.windows, () => false) }));
