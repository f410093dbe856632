import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { messageOf } from '../errors.js';
import { readTextFile } from '../formats/text/decode.js';
import type { ConfigDocument, Path } from './document.js';
import { TLS_KEYS, type TlsFiles } from './output-schema.js';

function faultOf(work: () => unknown): string | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** Puts the text of each PEM file in the place of its path, and reports those that TLS could not use. */
export function readTlsFiles<Section extends TlsFiles>(
  document: ConfigDocument,
  path: Path,
  section: Section,
  locate: (given: string) => string,
): Section {
  const texts: TlsFiles = {};
  for (const name of TLS_KEYS) {
    const given = section[name];
    if (given !== undefined) texts[name] = document.attempt([...path, name], () => readTextFile(locate(given)));
  }
  const { ca, cert, key } = texts;
  // Node would take a file with no certificate in it, and then trust no one.
  if (ca !== undefined && faultOf(() => new X509Certificate(ca)))
    document.report([...path, 'ca'], `${section.ca} holds no certificate in PEM form`);
  if ((section.cert === undefined) !== (section.key === undefined))
    document.report([...path, section.cert ? 'cert' : 'key'], 'a client certificate needs both cert and key');
  else if (cert !== undefined && key !== undefined) {
    const fault = cert && key ? faultOf(() => createSecureContext({ cert, key })) : 'a file is empty';
    if (fault)
      document.report(
        [...path, 'cert'],
        `the certificate and the key cannot be used (${fault}). Give a matching pair in PEM form, with no passphrase`,
      );
  }
  return { ...section, ...texts };
}
