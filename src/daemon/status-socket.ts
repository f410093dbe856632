// How `status` asks the daemon. The page will not do: it may be off, its port taken, or its token in a broken file.
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import type { Status } from '../api/probe.js';
import { needsToken } from '../config/http-schema.js';
import type { Config } from '../config/load.js';
import { InputError } from '../errors.js';
import type { VerdictLine } from '../store/cycle.js';
import { libcFunction } from '../system/libc.js';

export interface StatusReply extends Status {
  verdicts: VerdictLine[];
}

interface Asked {
  config: Config;
  status(): Status;
  verdicts(): VerdictLine[];
}

const SOL_SOCKET = 1;
const SO_PEERCRED = 17;
/** Node 20 pads an abstract name to this length and later versions do not, so it is padded here. */
const NAME_BYTES = 108;
/** Judging a cycle can keep the daemon busy for some seconds on a small board. */
const PATIENCE_S = 30;

/** An abstract name, which needs no writable disk and leaves no file behind. */
function addressOf(dataDir: string): string {
  const { dev, ino } = statSync(dataDir, { bigint: true });
  return `\0bemwatch/${dev}/${ino}`.padEnd(NAME_BYTES, '\0');
}

function peerUid(socket: Socket): number | undefined {
  const [credentials, { fd }] = [new Uint32Array(3), (socket as unknown as { _handle: { fd: number } })._handle];
  const getsockopt = libcFunction('int getsockopt(int, int, int, void *, void *)');
  const result = getsockopt?.(fd, SOL_SOCKET, SO_PEERCRED, credentials, Uint32Array.of(credentials.byteLength));
  return result === 0 ? credentials[1] : undefined;
}

function replyFor(socket: Socket, daemon: Asked): StatusReply | null {
  const { http } = daemon.config;
  // Other users learn no more here than the page would tell them.
  const mayKnow = (http.enabled && !needsToken(http)) || [0, process.getuid?.()].includes(peerUid(socket) ?? -1);
  return mayKnow ? { ...daemon.status(), verdicts: daemon.verdicts() } : null;
}

/** Returns how to stop. */
export function serveStatus(daemon: Asked, onFault: (error: unknown) => void): () => void {
  if (process.platform !== 'linux') return () => {};
  const server = createServer((socket) => {
    socket.on('error', () => {}).unref();
    try {
      socket.end(JSON.stringify(replyFor(socket, daemon)), () => socket.destroy());
    } catch {
      // The daemon has not finished starting.
      socket.destroy();
    }
  });
  try {
    server.on('error', onFault).listen(addressOf(daemon.config.dataDir)).unref();
  } catch (error) {
    onFault(error);
  }
  return () => void server.close();
}

/** The daemon's reply, or why there is none. */
export async function askStatus(dataDir: string): Promise<StatusReply | 'absent' | 'starting' | 'hung'> {
  if (process.platform !== 'linux') throw new InputError("status works on Linux only. Use the probe's page");
  let reply: string;
  try {
    const socket = connect({ path: addressOf(dataDir), signal: AbortSignal.timeout(1000 * PATIENCE_S) });
    await once(socket, 'connect');
    reply = await text(socket);
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    if (code === 'EACCES') throw new InputError(`${dataDir}: permission denied. Run this with sudo`);
    return ['ENOENT', 'ECONNREFUSED', 'ECONNRESET'].includes(code) ? 'absent' : 'hung';
  }
  if (reply === 'null') throw new InputError('this probe tells only root and its own user. Run this with sudo');
  return reply === '' ? 'starting' : JSON.parse(reply);
}
