/** A command's code is loaded only when it is run. It returns its exit status. */
export function lazily<Args extends unknown[]>(
  load: () => Promise<{ run(...args: Args): Promise<number> | number }>,
): (...args: Args) => Promise<void> {
  return async (...args) => {
    process.exitCode = await (await load()).run(...args);
  };
}
