/** Estimates how far a stream lags behind the air, from the samples that have not come although they are due. */
export class Lag {
  private lagS = 0;
  private atMs: number | undefined;

  /** `slack` is how fast a shortfall is forgiven, in seconds a second. */
  constructor(private readonly slack: number) {}

  arrived(seconds: number): void {
    this.lagS = Math.max(0, this.nowS() - seconds);
    this.atMs = performance.now();
  }

  nowS(): number {
    return this.atMs === undefined ? 0 : this.lagS + ((performance.now() - this.atMs) / 1000) * (1 - this.slack);
  }

  /** The lag of a stream that cannot hold more than this. The rest was lost, and is forgotten. */
  atMost(mostS: number): number {
    const nowS = this.nowS();
    this.lagS -= Math.max(0, nowS - mostS);
    return Math.min(nowS, mostS);
  }
}
