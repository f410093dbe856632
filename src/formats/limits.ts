const MIB = 2 ** 20;

/** Far above real use; beyond them a file is refused at once. docs/formats.md lists them. */
export const LIMITS = {
  lineChars: 16 * MIB,
  /** Lines in a row that hold no data: titles, headers and blanks. */
  idleLines: 100_000,
  bins: 4_000_000,
  /** SigMF metadata, a table or a configuration. */
  metadataBytes: 32 * MIB,
  nesting: 64,
  /** Captures in a SigMF recording, entries in an archive, chunks in a WAV file. */
  parts: 100_000,
  tunings: 2000,
  decompressedBytes: 256 * 1024 * MIB,
  /** Measurements compress some ten times. This applies once `freelyDecompressedBytes` have come out. */
  compressionRatio: 400,
  freelyDecompressedBytes: 64 * MIB,
} as const;
