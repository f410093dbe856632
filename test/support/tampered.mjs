/** A judged cycle with the wanted fields laid over it. */
export function tampered(outcome, wanted) {
  if (!outcome?.judgements) return outcome;
  const judgements = outcome.judgements.map(({ signal, windows, ...rest }) => ({
    ...rest,
    signal: { ...signal, ...wanted.signal },
    windows: windows.map((window) => ({ ...window, ...wanted.windows?.[window.lowHz / 1e6] })),
  }));
  return { ...outcome, judgements, observation: { ...outcome.observation, ...wanted.observation }, ...wanted.outcome };
}
