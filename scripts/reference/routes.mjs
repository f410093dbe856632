import { createApp } from '../../dist/api/base.js';
import { metricsOf } from '../../dist/api/metrics.js';
import { createServer } from '../../dist/api/server.js';
import { addFleetRoutes } from '../../dist/desk/fleet-routes.js';
import { addProbeRoutes } from '../../dist/desk/probe-routes.js';
import { ANYTHING } from './anything.mjs';
import { code, page, table } from './markdown.mjs';

const http = { listen: { host: '127.0.0.1', port: 0 } };
const site = { http, logger: ANYTHING, clock: ANYTHING, description: '', page: { file: '', paths: [] } };

async function pathsOf(app) {
  const { paths } = app.swagger();
  await app.close();
  return paths;
}

export const probePaths = async () => pathsOf(await createServer(ANYTHING, http, ANYTHING));

const deskPaths = async () =>
  pathsOf(
    await createApp(site, (app) => {
      addFleetRoutes(app, ANYTHING);
      addProbeRoutes(app, ANYTHING);
    }),
  );

const routes = (paths) =>
  table(
    ['Route', 'Takes', 'Meaning'],
    Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, { summary, parameters = [], requestBody }]) => {
        const query = parameters.filter((one) => one.in === 'query').map(({ name }) => name);
        const body = Object.keys(requestBody?.content['application/json'].schema.properties ?? {});
        return [code(`${method.toUpperCase()} ${path}`), [...query, ...body].map(code).join(', '), summary];
      }),
    ),
  );

export const routesPage = async () =>
  page(
    'Routes',
    'Send a token as `Authorization: Bearer TOKEN`. A GET takes a query, and a POST takes JSON. Each server describes its requests and replies in full at `/api/v1/openapi.json`.',
    '## A probe',
    routes(await probePaths()),
    '## A desk',
    routes(await deskPaths()),
    "## A probe's metrics",
    table(
      ['Metric', 'Meaning'],
      metricsOf(ANYTHING, []).map(([name, help]) => [code(`bemwatch_${name}`), help]),
    ),
  );
