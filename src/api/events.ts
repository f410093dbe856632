import { PassThrough } from 'node:stream';
import { withoutWorking } from '../store/kept-working.js';
import { Refused } from './access.js';
import type { App } from './app.js';
import type { LiveEvent, Probe } from './probe.js';

const MOST_STREAMS = 32;

/** A client that is this far behind is dropped. It reconnects, and loses nothing that it cannot ask for again. */
const MOST_BACKLOG_BYTES = 1 << 20;
const HEARTBEAT_MS = 10_000;

const DESCRIPTION =
  'Server-sent events. `cycle` has the same body as /api/v1/verdicts?working=false. `incident` has `event` (opened, escalated, reminder, exhibit, resolved, acknowledged, assigned or requested), `incident`, and for an escalation `cause`.';

function eventText(event: LiveEvent): string {
  const { type, ...data } = event.type === 'cycle' ? { ...event, stations: withoutWorking(event.stations) } : event;
  return `event: ${type}\ndata: ${JSON.stringify(data)}\n\n`;
}

export function addEventStream(app: App, probe: Probe): void {
  let streams = 0;
  app.get(
    '/api/v1/events',
    { exposeHeadRoute: false, schema: { summary: 'Live events', description: DESCRIPTION } },
    (_, reply) => {
      if (streams >= MOST_STREAMS) throw new Refused(503, `${MOST_STREAMS} event streams are open already`);
      streams++;
      const stream = new PassThrough();
      const send = (text: string): void => {
        if (stream.writableLength > MOST_BACKLOG_BYTES) reply.raw.destroy();
        else stream.write(text);
      };
      const unsubscribe = probe.subscribe((event) => send(eventText(event)));
      const endHeartbeat = probe.clock.every(HEARTBEAT_MS, () => send(':\n\n'));
      reply.raw.once('close', () => {
        streams--;
        unsubscribe();
        endHeartbeat();
      });
      send('retry: 3000\n\n');
      return reply.type('text/event-stream').header('x-accel-buffering', 'no').send(stream);
    },
  );
}
