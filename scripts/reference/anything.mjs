/** Stands in for a probe or its status where only names are wanted. Each of its parts is itself. */
export const ANYTHING = new Proxy(() => {}, {
  get: (_, name) =>
    name === Symbol.toPrimitive
      ? () => 1
      : name === Symbol.iterator
        ? () => [].values()
        : name === 'then'
          ? undefined
          : ANYTHING,
  apply: () => ANYTHING,
});
