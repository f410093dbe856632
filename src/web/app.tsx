import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { token } from './api.js';
import { HealthPage } from './health-page.js';
import { HistoryPage } from './history-page.js';
import { IncidentPage } from './incident-page.js';
import { IncidentsPage } from './incidents-page.js';
import { type Feed, isStale, useFeed } from './live-feed.js';
import { LivePage } from './live-page.js';
import { Fault, Panel, sign } from './parts.js';
import { Link, usePath } from './router.js';
import { mainMessage, Notices } from './summary.js';
import { toggleTheme, useTheme } from './theme.js';

function SignIn({ onDone }: { onDone(): void }): JSX.Element {
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    token.set(String(new FormData(event.currentTarget as HTMLFormElement).get('token')).trim());
    onDone();
  };
  return (
    <Panel title="This probe needs a token">
      <form class="filters" onSubmit={submit}>
        <label class="wide">
          Token
          <input name="token" type="password" autocomplete="current-password" pattern="\s*[!-~]+\s*" required />
        </label>
        <button type="submit" class="primary">
          Sign in
        </button>
      </form>
      <Fault text={token.get() ? 'That token is not accepted.' : undefined} />
    </Panel>
  );
}

function Page({ path, feed }: { path: string; feed: Feed }): JSX.Element {
  const { status } = feed;
  const [, section, id] = path.split('/');
  if (!status) return <p class="quiet">Connecting…</p>;
  if (section === 'history') return <HistoryPage feed={feed} status={status} />;
  if (section === 'health') return <HealthPage status={status} isLost={feed.link === 'lost'} />;
  if (section !== 'incidents') return <LivePage feed={feed} status={status} />;
  return id ? (
    <IncidentPage key={id} id={id} feed={feed} status={status} />
  ) : (
    <IncidentsPage feed={feed} status={status} />
  );
}

export function App(): JSX.Element {
  const [session, setSession] = useState(0);
  const feed = useFeed(session);
  const path = usePath();
  const theme = useTheme();
  const { status } = feed;
  const name = status?.probe.name ?? status?.probe.id;
  const open = status?.openIncidents.length ?? 0;
  const title = name ? `${isStale(feed) ? 'Stale:' : sign(mainMessage(feed).tone)} ${name} · bemwatch` : 'bemwatch';
  useEffect(() => {
    document.title = title;
  }, [title]);
  const signOut = (): void => {
    token.forget();
    location.reload();
  };
  const pages = [
    ['/', 'Live'],
    ['/history', 'History'],
    ['/incidents', open > 0 ? `Incidents (${open})` : 'Incidents'],
    ['/health', 'Health'],
  ];
  return (
    <>
      <header class="top">
        <span class="brand">
          <b>bemwatch</b> {name}
        </span>
        <nav aria-label="Pages">
          {pages.map(([to, text]) => (
            <Link key={to} to={to} current={to === '/' ? path === to : path.startsWith(to)}>
              {text}
            </Link>
          ))}
        </nav>
        <span class="tools">
          <button
            type="button"
            onClick={toggleTheme}
            aria-label={`Use the ${theme === 'dark' ? 'light' : 'dark'} theme`}
          >
            {theme === 'dark' ? 'Light' : 'Dark'}
          </button>
          {token.get() && feed.link !== 'needs-token' && (
            <button type="button" onClick={signOut}>
              Sign out
            </button>
          )}
        </span>
      </header>
      <main tabIndex={-1}>
        <Notices feed={feed} />
        {feed.link === 'needs-token' ? (
          <SignIn onDone={() => setSession(session + 1)} />
        ) : (
          <div class={feed.link === 'lost' ? 'lost' : undefined}>
            <Page path={path} feed={feed} />
          </div>
        )}
      </main>
    </>
  );
}
