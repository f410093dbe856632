import { resolve } from 'node:path';
import { askStatus, type StatusReply } from '../../daemon/status-socket.js';
import { findService, isSameFile, serviceState } from '../../system/service.js';
import { holdWords, stateWords } from '../../wording/cases.js';
import {
  calibrationWords,
  clockWords,
  deletionWords,
  headline,
  judgedWords,
  standing,
  streamWords,
} from '../../wording/incidents.js';
import { stationState } from '../../wording/standing.js';
import { lasting, utc } from '../../wording/times.js';
import { conclusion, counted, overallVerdict, unconfirmedWords } from '../../wording/verdicts.js';
import { watchWords } from '../../wording/watches.js';
import { EXIT } from '../exit.js';
import { columns, print, printJson } from '../terminal.js';

interface Flags {
  config?: string;
  dataDir?: string;
  json?: boolean;
  strict?: boolean;
}

/** More open incidents than this are counted and not listed. */
const MOST_LISTED = 5;

const isFinding = (verdict: string): boolean => ['violation', 'suspect', 'interference'].includes(verdict);

/** Only a probe that judges, and has nothing to report, gives 0. */
function summary({
  judging,
  cycles,
  receiver,
  openIncidents,
  verdicts,
  configRefusal,
  watches = [],
}: StatusReply): [number, string] {
  if (!judging)
    return [EXIT.nothingJudged, cycles === 0 && receiver.state !== 'down' ? 'NOT JUDGING YET' : 'NOT JUDGING'];
  const findings = [...openIncidents, ...verdicts.map(({ windows }) => standing(windows))];
  if (findings.some(({ verdict }) => isFinding(verdict))) return [EXIT.finding, 'judging, and has a FINDING'];
  if (openIncidents.length > 0 || configRefusal !== null) return [EXIT.nothingJudged, 'judging, but has a FAULT'];
  const isLearning = watches.some(({ state }) => state === 'learning');
  if (isLearning)
    return [
      verdicts.length > 0 ? EXIT.done : EXIT.nothingJudged,
      verdicts.length > 0 ? 'judging, no finding; a watch is still LEARNING' : 'LEARNING',
    ];
  return [EXIT.done, 'judging, no finding'];
}

/** What `--strict` fails on besides: a probe that is blind in part. */
function strictSummary(reply: StatusReply): [number, string] {
  const [status, words] = summary(reply);
  const blind = reply.verdicts.filter(({ windows }) => overallVerdict(windows) === 'inconclusive');
  const isWatched = ({ station }: (typeof blind)[number]): boolean =>
    reply.stations.some(({ id, terminal }) => id === station && !terminal);
  if (status !== EXIT.done) return [status, words];
  if (!reply.healthy) return [EXIT.nothingJudged, 'judging, but BLIND for too much of the time'];
  const names = blind.filter(isWatched).map(({ station }) => station);
  return names.length > 0 ? [EXIT.nothingJudged, `judging, but BLIND to ${names.join(', ')}`] : [status, words];
}

function details(reply: StatusReply): string[][] {
  const { receiver, lastCycle, storage, openIncidents, configRefusal } = reply;
  const unlisted = openIncidents.length - MOST_LISTED;
  return [
    ['receiver', [receiver.name, receiver.state, receiver.fault, receiver.damage].filter(Boolean).join(', ')],
    ['last cycle', lastCycle ? `${lasting(lastCycle.ageS)} ago` : 'none yet'],
    ...(reply.judgedShare ? [['judged', judgedWords(reply.judgedShare)]] : []),
    ...(reply.judgeFault ? [['judge', reply.judgeFault]] : []),
    // Verdicts from before a receiver died say nothing of the present.
    ...(reply.receiving && !reply.judgeFault ? reply.verdicts : []).map(({ station, windows, signal }) => [
      'station',
      [
        `${station}: ${stationState(station, { windows, signal }, openIncidents).label}. Now:`,
        conclusion(windows),
        ...unconfirmedWords(windows),
      ].join(' '),
    ]),
    ...(reply.watches ?? []).map((watch) => ['watch', `${watch.id}: ${watchWords(watch)}`]),
    ...reply.outputs.map(({ name, fault, behind, depth, lastSentAt, downSince }) => [
      'output',
      `${name}: ${downSince ? `down since ${utc(downSince)}: ` : ''}${fault ?? (lastSentAt ? `last sent ${utc(lastSentAt)}` : 'nothing sent yet')}; ${counted(depth, 'message')} waiting${behind ? ', and it cannot keep up' : ''}`,
    ]),
    ...(reply.outputs.length === 0 ? [['output', 'none, so no one is alerted']] : []),
    ['calibration', calibrationWords(reply.calibration)],
    ['clock', clockWords(reply.clock)],
    ['disk', storage.fault ?? `${Math.round(storage.freeBytes / 1e6)} MB free`],
    // A daemon of an earlier release has none of these.
    ...(storage.deletions ?? []).map((deletion) => ['storage', deletionWords(deletion)]),
    ...(reply.streams ?? []).flatMap((stream) => (stream.fault ? [['stream', streamWords(stream)]] : [])),
    ...(reply.holds ?? []).map((hold) => ['hold', `${hold.station ?? 'the whole probe'}, ${holdWords(hold)}`]),
    ...(reply.signingKey ? [['signing key', reply.signingKey]] : []),
    ...(configRefusal === null ? [] : [['config', `refused, and the last good one is in use: ${configRefusal}`]]),
    ...openIncidents
      .slice(0, MOST_LISTED)
      .map((incident) => ['incident', `${headline(incident)}, since ${utc(incident.since)}; ${stateWords(incident)}`]),
    ...(unlisted > 0 ? [['incident', `and ${unlisted} more. bemwatch export --what incidents lists them`]] : []),
  ];
}

function whyNoReply(reason: 'absent' | 'starting' | 'hung', dataDir: string, config: string | undefined): string {
  if (reason === 'starting') return 'NOT JUDGING YET: the daemon is starting.';
  if (reason === 'hung') return 'NOT ANSWERING: the daemon runs, but seems to hang.';
  const state = isSameFile(config, findService()?.configPath) ? serviceState() : undefined;
  if (state === undefined) return `NOT RUNNING: no daemon answers for ${dataDir}.`;
  return state === 'inactive'
    ? 'NOT RUNNING: the service is stopped. Start it with sudo systemctl enable --now bemwatch'
    : `NOT RUNNING: the service is ${state}, and no daemon answers. See why with journalctl -u bemwatch`;
}

export async function run({ config, dataDir: given, json, strict }: Flags): Promise<number> {
  const dataDir =
    given === undefined && config !== undefined
      ? (await import('../../config/last-good.js')).dataDirOf(config)
      : resolve(given ?? 'data');
  const reply = await askStatus(dataDir);
  if (typeof reply === 'string') {
    const text = whyNoReply(reply, dataDir, config);
    if (json) printJson({ running: reply !== 'absent', healthy: false, judging: false, summary: text });
    else print(text);
    return reply === 'starting' ? EXIT.nothingJudged : EXIT.failure;
  }
  const [status, words] = strict ? strictSummary(reply) : summary(reply);
  if (json) printJson({ running: true, summary: words, ...reply });
  else
    print(
      `${reply.simulated ? '[SIMULATED] ' : ''}Probe ${reply.probe.id} (bemwatch ${reply.version}): ${words}`,
      ...columns(details(reply)).map((line) => `  ${line}`),
    );
  return status;
}
