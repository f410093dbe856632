import type { Format } from '../recording.js';
import { iqRecording, settleFacts } from './facts.js';
import { readName } from './names.js';

/** Samples and nothing else. */
export const raw: Format = {
  recognises: () => true,
  async open(source, options) {
    const notes: string[] = [];
    const named = readName(source.name);
    const facts = settleFacts(source.name, options, {}, named, notes);
    const segments = [{ centerHz: facts.centerHz, offset: 0, bytes: source.file?.size ?? Number.POSITIVE_INFINITY }];
    return iqRecording(source, options, { formatName: 'raw IQ', notes, facts, segments, startMs: named.startMs });
  },
};
