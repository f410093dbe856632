import type { EngineName } from '../dsp/engines.js';
import { median } from '../dsp/statistics.js';
import { type Range, sameRange } from '../units.js';
import { BlockHistory } from './block-history.js';
import type { ScaledSnapshot } from './observation.js';
import { blankReading, evidenceIn } from './reading.js';

/** What snapshots have shown of each base station's block. Stations that share a block share that. */
export class SiteHistory {
  blocks: BlockHistory[] = [];

  constructor(private readonly engine?: EngineName) {}

  nextCycle(blocks: readonly Range[]): void {
    this.blocks = blocks
      .filter((block, at) => blocks.findIndex((other) => sameRange(other, block)) === at)
      .map((block) => this.historyOf(block) ?? new BlockHistory(block, this.engine));
    for (const history of this.blocks) history.nextCycle();
  }

  historyOf(block: Range): BlockHistory | undefined {
    return this.blocks.find((history) => sameRange(history.block, block));
  }

  /** For a snapshot that is not aimed at any block. It is read once, for all of them. */
  addBeyond(snapshot: ScaledSnapshot): void {
    const reading = { ...blankReading(snapshot), ...evidenceIn(snapshot, this.clockErrorPpm(), this.engine) };
    for (const history of this.blocks) history.readings.push(reading);
  }

  /** How fast the receiver's clock runs, by the cells of all blocks. */
  clockErrorPpm(): number | undefined {
    const ppm = median(this.blocks.flatMap((history) => history.clockErrorPpm() ?? []));
    return Number.isNaN(ppm) ? undefined : ppm;
  }
}
