/** A fault in what the user gave us. Its message is complete: the place, the cause and the remedy. */
export class InputError extends Error {
  override name = 'InputError';
}

/** A user's text, shortened for a message. */
export const quote = (text: string | undefined): string => JSON.stringify((text ?? '').trim().slice(0, 60));

/** Runs a check, and puts the place in front of an InputError that does not know it. */
export function at<Result>(place: string | (() => string), check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(`${typeof place === 'string' ? place : place()}: ${error.message}`);
  }
}

export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // Node reports a refused connection to a name with several addresses as a list with no message of its own.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error.cause === undefined ? error.message : `${error.message}: ${messageOf(error.cause)}`;
}

const FILE_FAULTS: Record<string, string> = {
  ENOENT: 'no such file',
  ENOTDIR: 'no such file',
  EACCES: 'permission denied',
  EISDIR: 'this is a folder, not a file',
  ELOOP: 'its links go round in a circle',
  ENAMETOOLONG: 'the name is too long',
  EROFS: 'the file system is read-only',
  EEXIST: 'it already exists',
};

/** Turns the file system's refusal of a path that the user named into an InputError; other faults stay as they are. */
export function fileError(path: string, error: unknown): unknown {
  const fault = FILE_FAULTS[(error as NodeJS.ErrnoException | undefined)?.code ?? ''];
  return fault ? new InputError(`${path}: ${fault}`) : error;
}
