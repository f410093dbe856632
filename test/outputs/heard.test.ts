// What staff hear: no "sent" for what a service ignored, and no stale reminders.
import { describe, expect, it } from 'vitest';
import { doubtAbout } from '../../dist/outputs/replies.js';
import { BOTH, gist, testProbe } from '../support/probe.ts';
import { httpSink } from '../support/servers.mjs';

const CHECK = '5bf66975-d4c7-4bf5-bcc8-b8d8a82ea278';

const NOES = [
  'OK (rate limited)',
  'Invalid token',
  '{"ok":false,"msg":"Monitor not found or not active."}',
  '{"status":"error"}',
  '{"stat":"fail"}',
  '{"errcode":310000,"errmsg":"keywords not in content"}',
  '{"errors":[{"code":7}]}',
];
const YESES = ['OK', '', 'Got it, thanks!', '{"ok":true,"errors":[],"error":null}', '{"errcode":0,"status":200}'];

/** A probe whose heartbeat and second webhook both get this answer with a 200. */
async function answered(text, more = {}) {
  const service = await httpSink(() => [200, text]);
  const url = `${service.url}/${CHECK}`;
  const alerts = [{ type: 'webhook', url, verdicts: ['violation'], ...more }];
  const probe = await (await testProbe('faulty', { heartbeat: { url, ...more }, alerts })).start();
  await probe.advance('100s');
  const { heartbeat, outputs } = probe.status();
  return { probe, service, sent: [heartbeat.lastSentAt !== null, outputs[1].lastSentAt !== null] };
}

describe('an answer of 200', () => {
  it.each(['OK (not found)', `Error: no check ${CHECK}`])(
    'with %s is not taken for a delivery, and staff are told',
    async (text) => {
      const { probe, sent } = await answered(text);
      expect(sent).toEqual([false, false]);
      expect(probe.gists()).toEqual(expect.arrayContaining(['opened heartbeat', 'opened undelivered']));
      expect(probe.log + JSON.stringify(probe.staff.alerts())).not.toContain(CHECK);
    },
  );

  it("is read by the other services' ways to say no and yes", () =>
    expect([...NOES, ...YESES].filter((text) => doubtAbout({ text }))).toEqual(NOES));

  it.each([
    [undefined, 'OK', true],
    ['OK', 'OK (not found)', false],
    ['pong', 'OK', false],
    ['queued', '{"error":"none","state":"queued"}', true],
  ])('where %s is expected and %s comes, counts: %s', async (expected, text, counts) =>
    expect((await answered(text, { expect: expected })).sent).toEqual([counts, counts]),
  );

  it('for a ping that is over the limit names the remedy, and brings no more than five pings a minute', async () => {
    const { probe, service } = await answered('OK (rate limited)');
    expect((await probe.told('opened heartbeat')).incident.detail).toMatch(/rate limited.*raise heartbeat.every/);
    expect(service.requests.filter(({ body }) => !body).length).toBeLessThanOrEqual((5 * 100) / 60);
  });
});

describe.each([
  ['is down', 503],
  ['refuses them', 400],
])('the reminders for a webhook that %s', (_, status) => {
  async function outage() {
    const probe = await testProbe('faulty', { ...BOTH, scan: { period: '1m' }, incidents: { remindAfter: '2m' } });
    await (await probe.start()).told('opened violation', 1);
    Object.assign(probe.staff, { requests: [], answer: () => [status] });
    await probe.advance('10m');
    return probe;
  }

  async function heardOnceMended(probe) {
    // No more are made, so that all that comes is from the outage.
    await probe.stop();
    probe.configure({ ...BOTH, scan: { period: '1m' } });
    probe.staff.answer = () => [204];
    await (await probe.start()).drained();
    return probe.staff.alerts();
  }

  it('shrink to the newest of each incident', async () => {
    const alerts = await heardOnceMended(await outage());
    expect(alerts.map(({ id }) => id.replace(/.*-reminder/, 'reminder'))).toEqual(['reminder-5', 'reminder-5']);
  });

  it('are not sent once their incident has ended', async () => {
    const probe = await outage();
    probe.air('clean');
    await probe.advance('10m');
    expect((await heardOnceMended(probe)).map(gist)).toEqual(['resolved violation', 'resolved violation']);
  });
});
