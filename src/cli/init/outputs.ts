// Where alerts and points go. One address says it all, and on a terminal what it lacks is asked for.
import { checkOutputs } from '../../doctor/outputs.js';
import { at, InputError } from '../../errors.js';
import { note } from '../terminal.js';
import { sendTestAlert } from '../test-alert.js';
import type { Dialogue } from './dialogue.js';
import { configOf, type Draft, type OutputAnswer } from './draft.js';
import { type InitFlags, OUTPUT_KINDS, type OutputKind } from './flags.js';

const EXAMPLES: Record<OutputKind, string> = {
  webhook: 'https://chat.example.org/hooks/KEY',
  email: 'smtp://USER@mail.example.org:587',
  mqtt: 'mqtt://USER@broker.example.org',
  alertmanager: 'http://alerts.example.org:9093',
  influx: 'http://influx.example.org:8086',
  heartbeat: 'https://ping.example.org/KEY',
};

/** These chats refuse a body that is not in their own form. */
const FORMATS: [address: RegExp, format: string][] = [
  [/^https:\/\/hooks\.slack\.com\//, 'slack'],
  [/^https:\/\/[^/]+\.(webhook\.office|logic\.azure|api\.powerplatform)\.com[:/]/, 'teams'],
];
const WEBHOOK_FORMATS = ['json', 'text', 'slack', 'mattermost', 'teams'];

const IMPLICIT_TLS_PORT = '465';
const SECRET_KEYS = ['password', 'token'];

const isSingle = (kind: OutputKind): boolean => kind === 'influx' || kind === 'heartbeat';

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new InputError('in an address, write % as %25');
  }
}

/** No message repeats the address, which may hold a password. */
function outputAt(kind: OutputKind, text: string): OutputAnswer {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.hostname || (kind === 'email' && !/^smtps?:$/.test(url.protocol)))
    throw new InputError(`write the address like ${EXAMPLES[kind]}`);
  // Such an address is a secret as a whole, and its query is the server's. What follows # is never sent.
  if (kind === 'heartbeat') return { kind, settings: { url: text }, secretKeys: ['url'] };
  if (kind === 'webhook') {
    const format = url.hash.slice(1) || FORMATS.find(([address]) => address.test(text))?.[1];
    return { kind, settings: { url: text.replace(/#.*/, ''), ...(format && { format }) }, secretKeys: ['url'] };
  }
  const settings: OutputAnswer['settings'] =
    kind === 'email'
      ? {
          host: url.hostname.replace(/^\[|\]$/g, ''),
          ...(url.port && { port: url.port }),
          ...((url.protocol === 'smtps:' || url.port === IMPLICIT_TLS_PORT) && {
            port: url.port || IMPLICIT_TLS_PORT,
            tls: 'implicit',
          }),
        }
      : { url: `${url.protocol}//${url.host}${url.pathname.replace(/^\/$/, '')}` };
  if (url.username) settings.username = decoded(url.username);
  if (url.password) settings.password = decoded(url.password);
  // By hand, since URLSearchParams would make a space of the + in a token or a mailbox.
  for (const pair of url.search.slice(1).split('&').filter(Boolean)) {
    const [, key, value] = /^([a-z]+)=(.*)$/i.exec(pair) ?? [];
    if (!key) throw new InputError('after the ?, write KEY=VALUE, with & between them');
    settings[key] = key === 'to' ? decoded(value).split(',') : decoded(value);
  }
  return { kind, settings, secretKeys: SECRET_KEYS };
}

async function askWhatLacks(dialogue: Dialogue, { kind, settings }: OutputAnswer): Promise<void> {
  const ask = async (key: string, question: string, fallback?: string): Promise<void> => {
    if (key in settings) return;
    const text = await dialogue.ask(`  ${question}`, String, { fallback, isSecret: SECRET_KEYS.includes(key) });
    if (text) settings[key] = key === 'to' ? text.split(/\s*,\s*/) : text;
  };
  if (settings.username) await ask('password', 'Password');
  if (kind === 'webhook') settings.format ??= await dialogue.choose('  Format', WEBHOOK_FORMATS, 'json');
  if (kind === 'email') {
    await ask('from', 'From');
    await ask('to', 'To, with commas between');
  }
  if (kind !== 'influx' || settings.database) return;
  await ask('bucket', 'Bucket, or Enter for InfluxDB 1');
  if (!settings.bucket) return ask('database', 'Database', 'bemwatch');
  await ask('org', 'Organisation');
  await ask('token', 'Token');
}

/** Returns whether it works. */
async function works(draft: Draft, output: OutputAnswer, flags: InitFlags, dialogue?: Dialogue): Promise<boolean> {
  const config = configOf({ ...draft, stations: undefined, outputs: [output] });
  if (!flags.try) return true;
  const findings = await checkOutputs(config);
  for (const { state, check, detail } of findings) note(`${state.padEnd(8)}${check}: ${detail}`);
  if (findings.some(({ state }) => state === 'failed')) return false;
  if (isSingle(output.kind)) return true;
  const isWanted = flags.testAlert ?? (await dialogue?.confirm('  Send it a test alert', true));
  return !isWanted || sendTestAlert(config, note);
}

/** Adds those of the flags. Without a terminal, one that fails ends it all. */
export async function addFlaggedOutputs(draft: Draft, flags: InitFlags, dialogue?: Dialogue): Promise<void> {
  for (const kind of OUTPUT_KINDS) {
    const addresses = flags[kind] ?? [];
    if (isSingle(kind) && addresses.length > 1) throw new InputError(`give --${kind} once`);
    for (const address of addresses) {
      const output = at(`--${kind}`, () => outputAt(kind, address));
      if (dialogue) await askWhatLacks(dialogue, output);
      if (kind === 'influx' && !output.settings.bucket) output.settings.database ??= 'bemwatch';
      at(`--${kind}`, () => configOf({ ...draft, stations: undefined, outputs: [output] }));
      const isGood = await works(draft, output, flags, dialogue);
      if (!isGood && !dialogue)
        throw new Error(`--${kind} does not work, so nothing was written. Mend it, or add --no-try`);
      if (isGood || (await dialogue?.confirm('  Keep it all the same', false))) draft.outputs.push(output);
    }
  }
}

export async function askOutputs(dialogue: Dialogue, draft: Draft, flags: InitFlags): Promise<void> {
  note("\nWhere do alerts go? influx takes the measurements, and heartbeat is a dead man's switch.");
  for (;;) {
    const open = OUTPUT_KINDS.filter((kind) => !isSingle(kind) || draft.outputs.every((one) => one.kind !== kind));
    const kind = await dialogue.choose('Add an output', [...open, 'done'], 'done');
    if (kind === 'done') return;
    await dialogue.ask(`  Its address, like ${EXAMPLES[kind]}`, async (address) => {
      if (!address) return;
      const output = outputAt(kind, address);
      await askWhatLacks(dialogue, output);
      if ((await works(draft, output, flags, dialogue)) || (await dialogue.confirm('  Keep it all the same', false)))
        draft.outputs.push(output);
    });
  }
}
