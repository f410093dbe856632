export const EXIT = { done: 0, finding: 1, badInput: 2, nothingJudged: 3, failure: 4 } as const;
