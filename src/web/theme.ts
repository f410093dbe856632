import { useEffect, useState } from 'preact/hooks';

const KEY = 'bemwatch-theme';
const prefersDark = matchMedia('(prefers-color-scheme: dark)');

type Theme = 'light' | 'dark';

const current = (): Theme => (localStorage.getItem(KEY) as Theme | null) ?? (prefersDark.matches ? 'dark' : 'light');

function apply(): void {
  document.documentElement.dataset.theme = current();
  dispatchEvent(new Event(KEY));
}

prefersDark.addEventListener('change', apply);
apply();

export function toggleTheme(): void {
  localStorage.setItem(KEY, current() === 'dark' ? 'light' : 'dark');
  apply();
}

/** Canvases do not follow the style sheet, so they are drawn again when this changes. */
export function useTheme(): Theme {
  const [theme, setTheme] = useState(current);
  useEffect(() => {
    const update = (): void => setTheme(current());
    addEventListener(KEY, update);
    return () => removeEventListener(KEY, update);
  }, []);
  return theme;
}

export const colour = (name: string): string =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
