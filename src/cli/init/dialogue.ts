import { createInterface, type Interface } from 'node:readline';
import { Writable } from 'node:stream';
import { InputError } from '../../errors.js';
import { parseYesNo } from '../../quantities.js';
import { note, printable } from '../terminal.js';

class Abandoned extends Error {}

interface Manner {
  /** What Enter alone means. */
  fallback?: string;
  isSecret?: boolean;
}

/** Questions on a terminal. They go to standard error, as all does that is no result. */
export class Dialogue {
  private isMuted = false;
  private isClosed = false;
  private readonly terminal: Interface;
  /** Keeps what is typed or pasted ahead of its question. */
  private readonly lines: AsyncIterator<string>;

  constructor() {
    const output = new Writable({
      write: (text, _, done) => {
        if (!this.isMuted) process.stderr.write(text);
        done();
      },
    });
    Object.defineProperty(output, 'columns', { get: () => process.stderr.columns });
    // Without a history, the up arrow cannot bring back a password.
    this.terminal = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
    this.lines = this.terminal[Symbol.asyncIterator]();
    this.terminal.on('close', () => {
      this.isClosed = true;
    });
    this.terminal.on('SIGINT', () => {
      this.close();
      note('\nNothing was written.');
      process.kill(process.pid, 'SIGINT');
    });
  }

  /** Asks until `read` takes the answer without an InputError. */
  async ask<Value>(
    question: string,
    read: (text: string) => Value | Promise<Value>,
    manner: Manner = {},
  ): Promise<Value> {
    for (;;) {
      this.prompt(printable(`${question}${manner.fallback ? ` [${manner.fallback}]` : ''}: `));
      this.isMuted = manner.isSecret ?? false;
      const { done, value } = await this.lines.next();
      if (this.isMuted || done) process.stderr.write('\n');
      this.isMuted = false;
      if (done) throw new Abandoned('the questions were broken off. Nothing was written');
      try {
        return await read((manner.isSecret ? value : value.trim()) || (manner.fallback ?? ''));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        note(`  ${error.message}`);
      }
    }
  }

  confirm(question: string, fallback: boolean): Promise<boolean> {
    return this.ask(question, parseYesNo, { fallback: fallback ? 'yes' : 'no' });
  }

  choose<Word extends string>(question: string, words: readonly Word[], fallback?: Word): Promise<Word> {
    const read = (text: string): Word => {
      const word = words.find((one) => one.toLowerCase() === text.toLowerCase());
      if (word === undefined) throw new InputError(`Answer with one of ${words.join(', ')}`);
      return word;
    };
    return this.ask(`${question} (${words.join(', ')})`, read, { fallback });
  }

  close(): void {
    this.terminal.close();
  }

  /** Answers that were pasted ahead may outlast the input, and a closed interface refuses to prompt. */
  private prompt(text: string): void {
    if (this.isClosed) {
      note(text);
      return;
    }
    this.terminal.setPrompt(text);
    this.terminal.prompt();
  }
}
