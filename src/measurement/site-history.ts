import type { EngineName } from '../dsp/engines.js';
import { median } from '../dsp/statistics.js';
import { type Range, sameRange } from '../units.js';
import { BlockWatch } from './block-history.js';
import type { ScaledSnapshot } from './observation.js';
import type { Station } from '../verdict/types.js';

/** What snapshots have shown of each base station's block. Stations that share a block share that. */
export class SiteWatch {
  watches: BlockWatch[] = [];

  constructor(private readonly engine?: EngineName) {}

  nextCycle(stations: readonly Station[]): void {
    const before = this.watches;
    this.watches = [];
    for (const { block, terminal } of stations.map(({ mask }) => mask)) {
      if (!terminal && !this.watchOf(block))
        this.watches.push(before.find((watch) => sameRange(watch.block, block)) ?? new BlockWatch(block, this.engine));
    }
    for (const watch of this.watches) watch.nextCycle();
  }

  watchOf(block: Range): BlockWatch | undefined {
    return this.watches.find((watch) => sameRange(watch.block, block));
  }

  add(snapshot: ScaledSnapshot): void {
    for (const watch of this.watches) watch.add(snapshot);
  }

  /** How fast the receiver's clock runs, by the cells of all blocks. */
  clockErrorPpm(): number | undefined {
    const ppm = median(this.watches.flatMap((watch) => watch.clockErrorPpm() ?? []));
    return Number.isNaN(ppm) ? undefined : ppm;
  }
}
