import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { testProbe } from '../support/probe.ts';

const [OPERATOR, READER, WRONG] = ['operator', 'read-only', 'mistaken'].map((name) => `${name}-token-0123456789`);
const bearer = (token) => ({ authorization: `Bearer ${token}` });
const TOKENS = { token: OPERATOR, readToken: READER };

async function served(tokens) {
  const probe = await testProbe('faulty', { http: { listen: '127.0.0.1:0', ...tokens } });
  const { incident } = await (await probe.start()).told('opened violation');
  const post = async (headers) => {
    const init = { method: 'POST', headers: { 'content-type': 'application/json', ...headers }, body: '{}' };
    return (await probe.fetch(`/api/v1/incidents/${incident.id}/acknowledge`, init)).status;
  };
  const refusals = () => probe.log.match(/(?<=warn {2})refused .*/g) ?? [];
  return { probe, post, refusals };
}

it.each([
  ['a wrong token', TOKENS, bearer(WRONG), 401, 'the token is wrong'],
  ["a reader's token", TOKENS, bearer(READER), 403, 'this token may only read'],
  ['another site', {}, { origin: 'http://elsewhere.example' }, 403, 'requests from other sites are refused'],
])('limits and logs posts with %s, and still lets the operator in', async (_, tokens, headers, status, cause) => {
  const { probe, post, refusals } = await served(tokens);
  const answers = new Set();
  for (let count = 0; count < 125; count++) answers.add(await post(headers));
  expect([[...answers], await post(bearer(OPERATOR))]).toEqual([[status, 429], 200]);
  await probe.advance('21m');
  expect(refusals()).toEqual([
    `refused POST /api/v1/incidents/:id/acknowledge from 127.0.0.1: ${cause}`,
    `refused 124 more request(s) within 10 minutes from 127.0.0.1: ${cause}`,
  ]);
  expect(probe.log).not.toContain('-token-');
});

it("keeps a reader's reports from using up the operator's", async () => {
  const { probe } = await served(TOKENS);
  const report = async (token) => (await probe.fetch('/api/v1/report', { headers: bearer(token) })).status;
  for (let count = 0; count < 10; count++) await report(READER);
  expect([await report(READER), await report(OPERATOR)]).toEqual([429, 200]);
});

// Only root can ask as another user.
it.runIf(process.getuid?.() === 0).each([
  ['no token', {}, true],
  ['shared tokens', TOKENS, false],
  ['named users', { users: [{ name: 'duty-1', token: READER }] }, false],
])("tells the machine's other users no more than its page would, with %s", async (_, tokens, isTold) => {
  const { probe } = await served(tokens);
  const { dev, ino } = statSync(probe.dataDir, { bigint: true });
  const ask = `net.connect('\\0bemwatch/${dev}/${ino}'.padEnd(108, '\\0')).pipe(process.stdout)`;
  const { stdout } = await promisify(execFile)(process.execPath, ['-e', ask], { uid: 65534, cwd: '/' });
  expect(JSON.parse(stdout) !== null).toBe(isTold);
});
