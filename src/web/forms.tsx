// What is typed is kept in the browser until it has been sent, so that no refresh, failure or sign-in loses it.
import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { failureOf, post } from './api.js';

export type Draft = [text: string, set: (text: string) => void];

export function useDraft(key: string, storage: Storage = sessionStorage): Draft {
  const name = `bemwatch-${key}`;
  const [, redraw] = useState(0);
  const set = (text: string): void => {
    if (text) storage.setItem(name, text);
    else storage.removeItem(name);
    redraw((count) => count + 1);
  };
  return [storage.getItem(name) ?? '', set];
}

interface FieldProps {
  label: string;
  draft: Draft;
  most: number;
  wide?: boolean;
  list?: string;
}

export function Field({ label, draft: [text, set], most, wide, list }: FieldProps): JSX.Element {
  return (
    <label class={wide ? 'wide' : undefined}>
      {label}
      <input value={text} maxLength={most} list={list} onInput={({ currentTarget }) => set(currentTarget.value)} />
    </label>
  );
}

/** Who is at the page. */
export interface Caller {
  mayOperate: boolean;
  /** Null with a shared token. */
  user: string | null;
  users: string[];
}

interface Acting {
  /** Asks for the name, where the token gives none. */
  nameField: JSX.Element | null;
  isBusy: boolean;
  fault: string | undefined;
  /** `lacking` is what the user has yet to give. Returns whether it was done. */
  act(path: string, body: object, lacking?: string | false): Promise<boolean>;
}

export function useActing({ user }: Caller, onDone: () => void): Acting {
  const name = useDraft('name', localStorage);
  const [fault, setFault] = useState<string>();
  const [isBusy, setBusy] = useState(false);
  // The second click of a double click comes before the button is drawn as disabled.
  const isSending = useRef(false);
  const act: Acting['act'] = async (path, body, lacking) => {
    const missing =
      user === null && !name[0].trim() ? 'Give your name, so that the record says who did this.' : lacking;
    if (isSending.current) return false;
    setFault(missing || undefined);
    if (missing) return false;
    isSending.current = true;
    setBusy(true);
    try {
      await post(path, { ...body, by: user ?? name[0] });
      return true;
    } catch (error) {
      const { message, status } = failureOf(error);
      setFault(status === 0 ? `${message} What you have typed is kept: try again.` : message);
      return false;
    } finally {
      isSending.current = false;
      setBusy(false);
      onDone();
    }
  };
  return { nameField: user === null ? <Field label="Your name" draft={name} most={100} /> : null, isBusy, fault, act };
}
