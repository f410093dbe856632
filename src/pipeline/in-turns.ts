import { setImmediate as nextTurn } from 'node:timers/promises';

/** Like `map`, with a turn of the event loop before each item, so that the page and the outputs wait for one at most. */
export async function inTurns<Item, Result>(items: readonly Item[], work: (item: Item) => Result): Promise<Result[]> {
  const results: Result[] = [];
  for (const item of items) {
    await nextTurn();
    results.push(work(item));
  }
  return results;
}
