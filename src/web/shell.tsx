// What a probe's page and a desk's have in common: the bar, the theme and the sign-in.
import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { failureOf, request, token } from './api.js';
import { Fault, Panel } from './parts.js';
import type { Link as LinkState } from './polling.js';
import { Link } from './router.js';
import { toggleTheme, useTheme } from './theme.js';

/** A token is tried before it is kept, so that only the server's own answer can call it wrong. */
function SignIn({ what, onDone }: { what: string; onDone(): void }): JSX.Element {
  const [fault, setFault] = useState(token.get() ? 'The token that was kept is no longer accepted.' : undefined);
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    const given = String(new FormData(event.currentTarget as HTMLFormElement).get('token')).trim();
    setFault(undefined);
    request('holds', {}, given).then(
      () => {
        token.set(given);
        onDone();
      },
      (error) =>
        setFault(
          failureOf(error).status === 401 ? 'That token is not accepted.' : `${failureOf(error).message} Try again.`,
        ),
    );
  };
  return (
    <Panel title={`This ${what} needs a token`}>
      <form class="filters" onSubmit={submit}>
        <label class="wide">
          Token
          <input name="token" type="password" autocomplete="current-password" pattern="\s*[!-~]+\s*" required />
        </label>
        <button type="submit" class="primary">
          Sign in
        </button>
      </form>
      <Fault text={fault} />
    </Panel>
  );
}

interface ShellProps {
  what: 'probe' | 'desk';
  name: string | undefined;
  title: string;
  pages: [to: string, text: string][];
  link: LinkState;
  user: string | null | undefined;
  notices: ComponentChildren;
  onSignIn(): void;
  children: ComponentChildren;
}

export function Shell({ what, name, title, pages, link, user, notices, onSignIn, children }: ShellProps): JSX.Element {
  const theme = useTheme();
  const path = location.pathname;
  useEffect(() => {
    document.title = title;
  }, [title]);
  const signOut = (): void => {
    token.forget();
    location.reload();
  };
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
          {user && link !== 'needs-token' && <small>{user}</small>}
          <button
            type="button"
            onClick={toggleTheme}
            aria-label={`Use the ${theme === 'dark' ? 'light' : 'dark'} theme`}
          >
            {theme === 'dark' ? 'Light' : 'Dark'}
          </button>
          {token.get() && link !== 'needs-token' && (
            <button type="button" onClick={signOut}>
              Sign out
            </button>
          )}
        </span>
      </header>
      <main tabIndex={-1}>
        {link === 'needs-token' ? (
          <SignIn what={what} onDone={onSignIn} />
        ) : (
          <>
            <div role="status">{notices}</div>
            <div class={link === 'lost' ? 'lost' : undefined}>{children}</div>
          </>
        )}
      </main>
    </>
  );
}
