import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import type { FastifyInstance } from 'fastify';
import type { Probe } from '../api/probe.js';
import type { Http } from '../config/http-schema.js';
import type { Config } from '../config/load.js';
import { messageOf } from '../errors.js';
import type { Cancel } from '../system/clock.js';
import { type Logger, StateLog } from '../system/log.js';

const RETRY_MS = 10_000;

/** Where staff reach the page: as configured, or else as near as the listening address tells. */
export function pageUrl({
  publicUrl,
  listen: { host, port },
  tls,
  enabled = true,
}: Http & { enabled?: boolean }): string | undefined {
  if (publicUrl || !enabled) return publicUrl?.replace(/\/$/, '');
  const name = host === '0.0.0.0' || host === '::' ? hostname() : host.includes(':') ? `[${host}]` : host;
  return `${tls ? 'https' : 'http'}://${name}:${port}`;
}

/** Keeps the HTTP server up. An address that is taken, or not there yet, never stops the measuring. */
export class Listener {
  private readonly log: StateLog;
  private server: FastifyInstance | undefined;
  private cancelRetry: Cancel | undefined;
  url: string | undefined;

  constructor(
    private readonly probe: Probe,
    private readonly logger: Logger,
  ) {
    this.log = new StateLog(logger);
  }

  incidentUrl(id: string): string | undefined {
    return this.url && `${this.url}/incidents/${id}`;
  }

  /** Replaces the server. */
  async serve(http: Config['http']): Promise<void> {
    const next = http.enabled
      ? await (await import('../api/server.js')).createServer(this.probe, http, this.logger)
      : undefined;
    await this.close();
    this.server = next;
    this.url = pageUrl(http);
    if (next) await this.listen(next, http);
  }

  async close(): Promise<void> {
    const { server } = this;
    this.cancelRetry?.();
    this.server = undefined;
    await server?.close();
  }

  private async listen(server: FastifyInstance, http: Config['http']): Promise<void> {
    try {
      await server.listen(http.listen);
      const listen = { ...http.listen, port: (server.server.address() as AddressInfo).port };
      this.url = pageUrl({ ...http, listen });
      this.logger.info(`the page is at ${this.url}/`);
    } catch (error) {
      if (this.server !== server) return;
      this.log.set(
        'http',
        'error',
        `the page cannot be served (${messageOf(error)}). Measuring goes on; free the address, or choose another with --listen`,
      );
      this.cancelRetry = this.probe.clock.after(RETRY_MS, () => void this.listen(server, http));
    }
  }
}
