const MIB = 2 ** 20;

/** Far above real use; beyond them a file is refused at once. */
export const LIMITS = {
  lineChars: 16 * MIB,
  /** Lines in a row that hold no data: titles, headers and blanks. */
  idleLines: 100_000,
  bins: 4_000_000,
  /** Cells of a trace file or a correction table, which are held in memory. */
  cells: 12_000_000,
  traces: 1000,
  /** Of a station list: the lines above its headings, its columns, and the lines in one quoted cell. */
  titleLines: 100,
  columns: 1000,
  linesInCell: 100,
  /** SigMF or iq.tar metadata, a correction table or a certificate. */
  metadataBytes: 32 * MIB,
  configurationBytes: MIB,
  nesting: 64,
  /** Each is judged in every cycle. */
  configuredStations: 100,
  listedStations: 2000,
  stationListBytes: 1024 * MIB,
  /** Captures in a SigMF recording, entries in an archive, different hops in a sweep, sections of a table, cells in a trace's row. */
  parts: 100_000,
  tunings: 2000,
  channels: 4096,
  decompressedBytes: 256 * 1024 * MIB,
  /** Measurements compress some ten times. This applies once `freelyDecompressedBytes` have come out. */
  compressionRatio: 400,
  freelyDecompressedBytes: 64 * MIB,
} as const;

/** Radio ends well under this, so a higher frequency has the wrong unit. */
export const HIGHEST_HZ = 1e12;
