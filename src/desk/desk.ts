import type { AddressInfo } from 'node:net';
import { createApp } from '../api/base.js';
import type { DeskConfig } from '../config/desk.js';
import { pageUrl } from '../daemon/listener.js';
import { InputError, messageOf } from '../errors.js';
import type { Clock } from '../system/clock.js';
import type { Logger } from '../system/log.js';
import { Fleet } from './fleet.js';
import { addFleetRoutes } from './fleet-routes.js';
import { addProbeRoutes } from './probe-routes.js';

const PAGE = {
  file: 'desk.html',
  paths: [
    '/',
    '/incidents',
    '/stations',
    '/probes',
    '/probes/:probe',
    '/probes/:probe/incidents/:id',
    '/handover',
    '/report',
  ],
};

interface Desk {
  url: string;
  stop(): Promise<void>;
}

/** Claims the data folder, serves the page and starts to ask the probes. */
export async function openDesk(config: DeskConfig, clock: Clock, logger: Logger): Promise<Desk> {
  const { http } = config;
  const fleet = new Fleet(config, clock, logger);
  const description = "A desk: many probes' incidents, stations and health.";
  const server = await createApp({ http, logger, clock, description, page: PAGE }, (app) => {
    addFleetRoutes(app, fleet);
    addProbeRoutes(app, fleet);
  });
  const stop = async (): Promise<void> => {
    await server.close();
    await fleet.stop();
  };
  try {
    await server.listen(http.listen);
  } catch (error) {
    await stop();
    throw new InputError(
      `the page cannot be served (${messageOf(error)}). Free the address, or choose another with --listen`,
    );
  }
  fleet.start();
  const listen = { ...http.listen, port: (server.server.address() as AddressInfo).port };
  return { url: pageUrl({ ...http, listen }) ?? '', stop };
}
