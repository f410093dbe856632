// Services that say no with a status of success.
import type { Reply } from './http.js';

/** Shorter parts of a path, such as "hooks", are no secret. */
const LEAST_SECRET_CHARS = 8;

/** A longer text may be an echo of what was sent, in which any word can stand. */
const MOST_VERDICT_CHARS = 200;

/** Healthchecks answers "OK (not found)" and "OK (rate limited)". */
const SAYS_NO =
  /^\W*(error|fail(ed|ure)?|invalid|unknown|unauthori[sz]ed|forbidden|rejected|no such)\b|\b(not found|rate.?limit|too many requests|access denied)/i;

/** Teams' connectors answer 200 whatever happens, and quote the error at any length. */
const TEAMS_FAILURE = /delivery failed|returned HTTP error/i;

/** For chat services and dead man's switches, the path is the password. */
export const pathSecrets = (url: string): string[] =>
  new URL(url).pathname.split('/').filter((part) => part.length >= LEAST_SECRET_CHARS);

export function jsonOf({ text }: Reply): Record<string, unknown> | undefined {
  try {
    return text.startsWith('{') ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}

/** Only a reply's error code is repeated: a page may quote the path. */
function gistOf(reply: Reply): string | undefined {
  const { id, error, message, msg, errmsg } = jsonOf(reply) ?? {};
  const said = [id, error, message, msg, errmsg, /HTTP error \d+/.exec(reply.text)?.[0], reply.text];
  return said.find((text): text is string => typeof text === 'string' && /^[\w .,()-]{1,80}$/.test(text));
}

export const gist = (reply: Reply): string => gistOf(reply) ?? '';

const isEmpty = (value: unknown): boolean => !value || (typeof value === 'object' && Object.keys(value).length === 0);

function reportsFailure(reply: Reply): boolean {
  const { text } = reply;
  const json = jsonOf(reply);
  if (!json) return TEAMS_FAILURE.test(text) || (text.length <= MOST_VERDICT_CHARS && SAYS_NO.test(text));
  const isFailure = (state: unknown): boolean =>
    typeof state === 'string' ? SAYS_NO.test(state) : typeof state === 'number' && state >= 400 && state < 600;
  return (
    json.ok === false ||
    json.success === false ||
    ![json.error, json.errors, json.errcode].every(isEmpty) ||
    [json.status, json.stat, json.result, json.code].some(isFailure)
  );
}

/** Why a reply of success does not show that the request was taken. With `expect`, only that text shows it. */
export function doubtAbout(reply: Reply, expect?: string): string | undefined {
  const shown = `(${gistOf(reply) ?? 'not shown'})`;
  if (expect !== undefined)
    return hasExpected(reply, expect) ? undefined : `the reply lacks the text that is expected ${shown}`;
  return reportsFailure(reply) ? `the reply reports a failure ${shown}` : undefined;
}

/** "OK (not found)" holds "OK", and is not the reply that was meant. */
export function hasExpected(reply: Reply, expect: string | undefined): boolean {
  if (expect === undefined || !reply.text.includes(expect)) return false;
  return !(reply.text.startsWith(`${expect} (`) && reportsFailure(reply));
}
