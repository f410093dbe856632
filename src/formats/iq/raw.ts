import { InputError } from '../../errors.js';
import { shellWord } from '../containers.js';
import type { Format } from '../recording.js';
import { iqRecording, settleFacts } from './facts.js';
import { readName } from './names.js';

/** Lines with words in them, as a tool's messages or a header are. Samples do not spell. */
const LEADING_TEXT = /^(?=[ -~]{0,80}[A-Za-z]{4})(?=[ -~]{12})(?:[ -~\t]{0,300}\r?\n)+/;

/** Samples and nothing else. */
export const raw: Format = {
  recognises: () => true,
  async open(source, options) {
    const text = LEADING_TEXT.exec(source.head.toString('latin1'))?.[0];
    if (text) {
      throw new InputError(
        `${source.name}: it begins with ${text.length} bytes of text, which are no samples. If samples follow, cut that off with: tail -c +${text.length + 1} ${shellWord(source.name)}`,
      );
    }
    const notes: string[] = [];
    const named = readName(source.name);
    const facts = settleFacts(source.name, options, {}, named, notes);
    const segments = [{ centerHz: facts.centerHz, offset: 0, bytes: source.file?.size ?? Number.POSITIVE_INFINITY }];
    return iqRecording(source, options, { formatName: 'raw IQ', notes, facts, segments, startMs: named.startMs });
  },
};
