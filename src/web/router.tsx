import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';

export function navigate(to: string, replace = false): void {
  history[replace ? 'replaceState' : 'pushState'](null, '', to);
  dispatchEvent(new PopStateEvent('popstate'));
}

/** Keeps a choice in the address, so that the view can be linked to. Back undoes it, unless the page itself has `filledIn`. */
export function setParameters(values: Record<string, string>, filledIn = false): void {
  const url = new URL(location.href);
  for (const [key, value] of Object.entries(values)) {
    if (value) url.searchParams.set(key, value);
    else url.searchParams.delete(key);
  }
  if (url.href !== location.href) navigate(url.pathname + url.search, filledIn);
}

export const parameter = (name: string): string => new URLSearchParams(location.search).get(name) ?? '';

/** The path. The component is drawn again whenever the address changes. */
export function usePath(): string {
  const [, setHref] = useState(location.href);
  useEffect(() => {
    const update = (): void => setHref(location.href);
    addEventListener('popstate', update);
    // A part of the page may have changed the address before this listened.
    update();
    return () => removeEventListener('popstate', update);
  }, []);
  return location.pathname;
}

export function Link({
  to,
  current,
  children,
}: {
  to: string;
  current?: boolean;
  children: ComponentChildren;
}): JSX.Element {
  const follow = (event: MouseEvent): void => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    navigate(to);
    document.querySelector('main')?.focus({ preventScroll: true });
    scrollTo(0, 0);
  };
  return (
    <a href={to} onClick={follow} aria-current={current ? 'page' : undefined}>
      {children}
    </a>
  );
}
