import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { InfluxConfig } from '../config/output-schema.js';
import type { Refusal } from '../store/outbox.js';
import { Endpoint, isSuccess, type Reply, retryLater } from './http.js';
import { type Output, RetryLater } from './output.js';

const MOST_CYCLES_A_WRITE = 25;

/** Halving a batch finds the points that are refused. After this many writes, the rest is set aside together. */
const MOST_WRITES_A_BATCH = 200;

const ABOUT_POINTS =
  /partial write|unable to parse|cannot parse|parsing failed|type conflict|retention policy|line protocol|invalid (field|column|point)/i;

const compress = promisify(gzip);

/** InfluxDB's 1.x write API, or the v2 one of InfluxDB 2, InfluxDB 3 and VictoriaMetrics. */
export class InfluxOutput implements Output {
  readonly kind = 'points';
  readonly secrets: Output['secrets'];
  batchSize = MOST_CYCLES_A_WRITE;
  private readonly endpoint: Endpoint;
  /** Lowered for good once the server has called a write too large. */
  private mostLines = Number.POSITIVE_INFINITY;

  constructor(private readonly config: InfluxConfig) {
    this.endpoint = new Endpoint(config.url, config, config.token && `Token ${config.token}`);
    this.secrets = this.endpoint.secrets;
  }

  async send(bodies: readonly string[], signal: AbortSignal): Promise<Refusal[]> {
    try {
      const refusals = await this.write(
        bodies.flatMap((body) => body.split('\n')),
        { writes: 0 },
        signal,
      );
      this.batchSize = Math.min(MOST_CYCLES_A_WRITE, this.batchSize + 1);
      return refusals;
    } catch (error) {
      // On a slow link a large batch would run out of time for ever.
      if (signal.aborted) this.batchSize = Math.ceil(bodies.length / 4);
      throw error;
    }
  }

  async check(signal: AbortSignal): Promise<void> {
    const reply = await this.post([], signal);
    // A missing database is made at the first write, and some servers refuse a write without points.
    if (!isSuccess(reply) && !this.lacksDatabase(reply) && !/requires points|empty/i.test(reply.text))
      throw retryLater(reply);
  }

  private async post(lines: readonly string[], signal: AbortSignal): Promise<Reply> {
    const { database, retentionPolicy, org, bucket } = this.config;
    const [path, query] =
      database === undefined ? ['/api/v2/write', { org, bucket }] : ['/write', { db: database, rp: retentionPolicy }];
    const headers = { 'content-type': 'text/plain; charset=utf-8', 'content-encoding': 'gzip' };
    return this.endpoint.send('POST', path, {
      query: { ...query, precision: 'ms' },
      headers,
      body: await compress(lines.join('\n')),
      signal,
    });
  }

  private lacksDatabase(reply: Reply): boolean {
    return this.config.database !== undefined && reply.status === 404 && /database not found/i.test(reply.text);
  }

  private async createDatabase(signal: AbortSignal): Promise<void> {
    const name = (this.config.database ?? '').replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n');
    const body = new URLSearchParams({ q: `CREATE DATABASE "${name}"` }).toString();
    const reply = await this.endpoint.send('POST', '/query', {
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
      body,
      signal,
    });
    if (isSuccess(reply) && !reply.text.includes('"error"')) return;
    throw new RetryLater(
      `the database "${name}" is missing and could not be created (HTTP ${reply.status} ${reply.text.slice(0, 200)}); have it created`,
    );
  }

  /** A point carries its time, so writing part of a batch again changes nothing. */
  private async write(lines: readonly string[], budget: { writes: number }, signal: AbortSignal): Promise<Refusal[]> {
    const halves = async (): Promise<Refusal[]> => {
      const middle = lines.length >> 1;
      return [
        ...(await this.write(lines.slice(0, middle), budget, signal)),
        ...(await this.write(lines.slice(middle), budget, signal)),
      ];
    };
    if (lines.length > this.mostLines) return halves();
    let reply = await this.post(lines, signal);
    if (this.lacksDatabase(reply)) {
      await this.createDatabase(signal);
      reply = await this.post(lines, signal);
    }
    // A portal that stands in for a dead uplink answers everything with a page.
    if (isSuccess(reply) && reply.text.startsWith('<'))
      throw new RetryLater(`HTTP ${reply.status} with a web page, so this is not a database; check the address`);
    if (isSuccess(reply)) return [];
    if (![400, 413, 422].includes(reply.status)) throw retryLater(reply);
    if (reply.status === 413 && lines.length > 1) {
      if (lines.length > 50) this.mostLines = lines.length - 1;
      return halves();
    }
    // If a write of nothing fails too, the request is at fault and not its points.
    if (reply.status === 400 && !ABOUT_POINTS.test(reply.text) && !isSuccess(await this.post([], signal)))
      throw retryLater(reply);
    const allDropped = Number(/dropped=(\d+)/.exec(reply.text)?.[1]) >= lines.length;
    // Only after a partial write is it safe to stop looking: the good points are then stored already.
    const mayStop = ++budget.writes > MOST_WRITES_A_BATCH && /partial write/i.test(reply.text);
    if (lines.length > 1 && !allDropped && !mayStop) return halves();
    return lines.map((body) => ({ reason: retryLater(reply).message, body }));
  }
}
