import { z } from 'zod';
import { InputError } from '../errors.js';
import { INCIDENT_VERDICTS } from '../incidents/incident.js';
import { duration, flag, name, oneOrMore, parsed, section, text, url, whole } from './values.js';

const timeout = duration(0.1, 600).default(20).describe('How long the server may take to answer.');
const login = {
  username: text.optional().describe('The login, if the server wants one.'),
  password: text.optional().describe('Best given from the environment.'),
};
const headerValue = text.refine((value) => /^[ -~]+$/.test(value), 'must be plain ASCII on one line');

/** Paths in the file, and the PEM text itself once the configuration is loaded. */
export const TLS_KEYS = ['ca', 'cert', 'key'] as const;
export type TlsFiles = Partial<Record<(typeof TLS_KEYS)[number], string>>;

export const tlsFiles = {
  ca: text.optional().describe('A PEM file of the authorities to trust for this server, instead of the usual ones.'),
  cert: text.optional().describe('A PEM file with a client certificate. It needs key.'),
  key: text.optional().describe('A PEM file with the key of that certificate.'),
};

export const influxSchema = section({
  url: url('http', 'https').describe("The server's address."),
  database: text.optional().describe('For the 1.x API. It is created if it is missing.'),
  retentionPolicy: text.optional().describe('For the 1.x API.'),
  ...login,
  org: text.optional().describe('For the v2 API.'),
  bucket: text.optional().describe('For the v2 API of InfluxDB 2, InfluxDB 3 and VictoriaMetrics.'),
  token: headerValue.optional().describe('Sent in the Authorization header.'),
  ...tlsFiles,
  timeout,
}).refine(
  (influx) => (influx.database === undefined) !== (influx.bucket === undefined),
  'needs either database, for the 1.x API, or bucket, for the v2 API',
);

const alert = {
  name: name.optional().describe("Names this output's outbox. By default its type, and then type-2 and so on."),
  verdicts: oneOrMore(z.enum(INCIDENT_VERDICTS))
    .optional()
    .describe("Send only these. blind is the probe's own trouble."),
  stations: oneOrMore(name).optional().describe("Send only these stations' incidents, and the probe's own."),
  ...tlsFiles,
  timeout,
};

const mailbox = text.refine((value) => /^[^\r\n]*[^\s@]@[^\s@][^\r\n]*$/.test(value), 'must be an e-mail address');

export const alertSchema = z.discriminatedUnion('type', [
  section({
    type: z.literal('webhook'),
    url: url('http', 'https').describe("The server's address."),
    secret: text.optional().describe('Signs each body with HMAC-SHA256.'),
    format: z.enum(['json', 'text', 'slack', 'mattermost', 'teams']).default('json').describe('The shape of the body.'),
    expect: text.optional().describe('Text that the reply must hold for an alert to count as delivered.'),
    headers: z
      .record(z.string().regex(/^[\w-]+$/), headerValue)
      .optional()
      .describe('Added to each request.'),
    ...alert,
  }),
  section({
    type: z.literal('email'),
    host: text.describe('The mail server.'),
    port: whole(1, 65_535).default(587).describe("The mail server's port."),
    tls: z
      .enum(['auto', 'starttls', 'implicit', 'none'])
      .default('auto')
      .describe('auto uses TLS where offered, and insists on it before a password.'),
    ...login,
    from: mailbox.describe('The sender.'),
    to: oneOrMore(mailbox)
      .refine((list) => list.length > 0, 'must name an address')
      .describe('One address or a list. Each gets a mail of its own.'),
    ...alert,
  }),
  section({
    type: z.literal('mqtt'),
    url: url('mqtt', 'mqtts', 'ws', 'wss').describe("The server's address."),
    topic: name
      .refine((value) => !/[#+\p{Cc}]|^\$/u.test(value), 'must not hold +, # or a control character, or begin with $')
      .default('bemwatch')
      .describe('The first level of each topic.'),
    ...login,
    retain: flag.default(false).describe('Have the broker retain alerts.'),
    protocol: parsed('3.1.1', (value) => {
      if (value === 'auto' || value === '5' || value === '3.1.1') return value;
      throw new InputError('must be one of auto, 5, 3.1.1');
    })
      .default('auto')
      .describe('auto, 5 or 3.1.1. auto uses 3.1.1 only with a broker that refuses 5.'),
    echo: flag
      .default(true)
      .describe('Under 3.1.1 or at QoS 0, an alert counts as delivered only once the broker has passed it back.'),
    ...alert,
  }),
  section({
    type: z.literal('alertmanager'),
    url: url('http', 'https').describe("The server's address."),
    ...login,
    token: headerValue.optional().describe('Sent in the Authorization header.'),
    ...alert,
  }),
]);

export const heartbeatSchema = section({
  url: url('http', 'https').describe("A dead man's switch. It is called only while the probe judges and can alert."),
  every: duration(0.01, 86_400).default(60).describe('The least time between two calls.'),
  expect: text.optional().describe('Text that the reply must hold for a call to count.'),
  ...tlsFiles,
  timeout,
});

export type HeartbeatConfig = z.output<typeof heartbeatSchema>;
export type InfluxConfig = z.output<typeof influxSchema>;
export type AlertConfig = z.output<typeof alertSchema> & { name: string };
