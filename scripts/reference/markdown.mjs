const cell = (text) =>
  String(text ?? '')
    .replaceAll('|', '\\|')
    .replace(/\s+/g, ' ');

export const code = (text) => `\`${text}\``;

export const table = (headings, rows) =>
  [headings, headings.map(() => '---'), ...rows].map((row) => `| ${row.map(cell).join(' | ')} |`).join('\n');

export const page = (title, ...parts) =>
  `<!-- Made by npm run generate. -->\n\n# ${title}\n\n${parts.flat(2).filter(Boolean).join('\n\n')}\n`;

export const sentence = (text) => `${text.replace(/^./, (first) => first.toUpperCase())}.`;
