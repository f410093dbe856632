import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Sieve } from '../../dist/outputs/influx-sieve.js';
import { influxd, suiteWith } from '../support/needs.js';
import { testProbe } from '../support/probe.ts';
import { httpSink, influxdb } from '../support/servers.mjs';

const WRONG_TYPE = "invalid column type for column 'reason', expected iox::column_type::tag";

/** InfluxDB 3 Core's two older write routes. They store nothing of a write with a bad line, and count nothing. */
async function core(faultOf) {
  const sink = await httpSink(({ url, body }) => {
    const lines = body.split('\n').filter(Boolean);
    const at = lines.findIndex(sink.faultOf);
    if (lines.length > 0 && at < 0) return [204];
    if (lines.length === 0) return [400, 'incoming write was empty'];
    const error_message = sink.faultOf(lines[at]);
    const data = { error_message, line_number: at + 1, original_line: lines[at].slice(0, 20) };
    const reply = url.startsWith('/api/v2')
      ? { code: 'invalid', message: `write buffer error: line protocol parse failed: ${error_message}` }
      : { error: 'parsing failed for write_lp endpoint', data };
    return [400, JSON.stringify(reply)];
  });
  const linesOf = (requests) => [...new Set(requests.flatMap(({ body }) => body.split('\n')))].filter(Boolean).sort();
  return Object.assign(sink, { faultOf, sent: () => linesOf(sink.requests), stored: () => linesOf(sink.accepted()) });
}

describe('a database that takes all of a write or nothing', () => {
  it.each([
    ['a column of another type', { bucket: 'b' }, (line) => line.includes('verdict_code') && WRONG_TYPE],
    ['a limit on tables', { database: 'd' }, (line) => /^bem_viol/.test(line) && 'would exceed number of tables limit'],
    ['some windows, for no known cause', { bucket: 'b' }, (line) => /window=7[68]3/.test(line) && 'no'],
  ])(
    'gets every good point past %s, in few writes a cycle, and the rest once that is mended',
    async (_, to, faultOf) => {
      const server = await core(faultOf);
      const probe = await (await testProbe('faulty', { influx: { url: server.url, ...to } })).start();
      await probe.told('opened undelivered');
      await probe.advance('1m');
      const before = server.requests.length;
      await probe.cycles(10);
      expect(server.requests.length - before).toBeLessThanOrEqual(10 * 3 + 6);
      const good = server.sent().filter((line) => !faultOf(line));
      expect([server.stored(), good.length < server.sent().length]).toEqual([good, true]);
      server.faultOf = () => false;
      await probe.drained();
      expect(server.stored()).toEqual(server.sent());
    },
  );

  it('has just the bad lines kept back, whichever series and single points they are', async () => {
    const lines = [1, 2, 3].flatMap((time) =>
      Array.from({ length: 24 }, (_, at) => `m${at % 2},w=a\\ ${at} v=1,s="x, y=${at}"${at % 3 ? '' : ',z=1'} ${time}`),
    );
    const scene = [fc.subarray(Array.from(lines.keys()).slice(0, 24)), fc.subarray(lines, { maxLength: 20 })];
    const property = fc.asyncProperty(...scene, async (series, single) => {
      const isBad = (line) => single.includes(line) || series.includes(lines.indexOf(line) % 24);
      const stored = new Set();
      const refusals = await new Sieve().pass(lines, async (part) => {
        if (part.some(isBad)) return [{ lines: part, reply: { status: 400, text: 'no' } }];
        for (const line of part) stored.add(line);
        return [];
      });
      expect(refusals.flatMap(({ body }) => body.split('\n'))).toEqual(lines.filter(isBad));
      expect(lines.filter((line) => !stored.has(line))).toEqual(lines.filter(isBad));
    });
    await fc.assert(property, { seed: 3, numRuns: 40 });
  });
});

suiteWith(influxd, 'an incident that stays open and does not change', () => {
  it('is repeated each hour, apart from the changes, until it ends', async () => {
    const server = await influxdb();
    const influx = { url: server.url, database: 'bemwatch' };
    const probe = await (await testProbe('faulty', { influx, scan: { period: '10m' } })).start();
    const open = async (measurement, sinceMs) =>
      (await server.query(`SELECT last("open") FROM ${measurement} WHERE time > ${sinceMs}ms GROUP BY "window"`)).map(
        ({ last }) => last,
      );
    await probe.advance('4h');
    const sinceMs = probe.clock.wallMs() - 70 * 60_000;
    expect([await open('open_incident', sinceMs), await open('bem_incident', sinceMs)]).toEqual([[1], []]);
    probe.air('clean');
    await probe.advance('3h');
    expect(await open('open_incident', sinceMs)).toEqual([0]);
  });
});
