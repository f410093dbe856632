import type { Config } from '../config/load.js';
import { SPANS_S } from '../store/history.js';
import type { StorageRules } from '../store/keeper.js';
import { lasting } from '../wording/times.js';

export const storageRules = ({ storage }: Config): StorageRules => ({
  keepCyclesS: storage.keepCycles,
  keepHistoryS: storage.keepHistory,
  maxBytes: storage.maxSize,
  minFreeBytes: storage.minFree,
});

/** Ages that are valid, but most likely lack their unit. On a new probe they would never delete much at once. */
export const storageWarnings = ({ storage }: Config): string[] =>
  (['keepCycles', 'keepHistory'] as const)
    .filter((key) => storage[key] < (key === 'keepHistory' ? SPANS_S.day : SPANS_S.hour))
    .map(
      (key) =>
        `storage.${key} is only ${lasting(storage[key])}. If days are meant, write ${storage[key]}d: a number without a unit is seconds`,
    );
