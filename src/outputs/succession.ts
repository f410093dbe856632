// Which of today's outputs is which of yesterday's, so that renaming or reordering them strands no message.

export interface QueueIdentity {
  queue: string;
  /** Of the output. */
  name: string;
  type: string;
  addressHash: string;
}

/** The marks by which a queue is known again, the surest first. Each counts only where it fits one queue on each side. */
const MARKS: ((identity: QueueIdentity) => string)[] = [
  ({ queue, addressHash }) => `${addressHash} ${queue}`,
  ({ name, addressHash }) => `${addressHash} ${name}`,
  ({ addressHash }) => addressHash,
  ({ queue }) => queue,
  ({ name }) => name,
  ({ type }) => type,
];

interface Succession {
  /** The queues whose messages must move, and where to. */
  heirs: Map<string, string[]>;
  /** What to remember for the next time: the present queues, and those that hold messages for no one. */
  known: QueueIdentity[];
}

/** `holding` are the queues that have messages. Journal format 1 knew only their names. */
export function succession(
  before: readonly QueueIdentity[],
  present: readonly QueueIdentity[],
  holding: readonly string[],
): Succession {
  const heirs = new Map<string, string[]>();
  const [gone, fresh] = [new Set(before), new Set(present)];
  for (const mark of MARKS) {
    for (const old of gone) {
      const [alike, [heir, ...rivals]] = [gone, fresh].map((side) =>
        [...side].filter((one) => mark(one) === mark(old)),
      );
      if (!heir || rivals.length > 0 || alike.length > 1) continue;
      gone.delete(old);
      fresh.delete(heir);
      if (heir.queue !== old.queue) heirs.set(old.queue, [heir.queue]);
    }
  }
  for (const queue of holding.filter((one) => before.every((old) => old.queue !== one))) {
    const lanes = present.filter(({ name }) => name === queue);
    if (lanes.length > 1)
      heirs.set(
        queue,
        lanes.map((lane) => lane.queue),
      );
  }
  const orphans = [...gone]
    .filter(({ queue }) => holding.includes(queue))
    .map((old) => {
      // Another output has its name now, and these messages were not meant for that one.
      if (present.every(({ queue }) => queue !== old.queue)) return old;
      const queue = `former ${old.queue}`;
      heirs.set(old.queue, [queue]);
      return { ...old, queue };
    });
  const known = present.map(({ queue, name, type, addressHash }) => ({ queue, name, type, addressHash }));
  return { heirs, known: [...known, ...orphans] };
}
