export interface Bar {
  readonly group: string;
  readonly label: string;
  readonly value: number;
}

const [LEFT, WIDTH, ROW] = [190, 480, 19];

/** Horizontal bars in titled groups, as SVG. Those labelled `highlight` stand out. */
export function barChart(title: string, bars: readonly Bar[], highlight: string): string {
  const most = Math.max(...bars.map(({ value }) => value));
  const parts: string[] = [];
  let y = 28;
  for (const [index, { group, label, value }] of bars.entries()) {
    if (bars[index - 1]?.group !== group) {
      y += ROW + 8;
      parts.push(`<text x="10" y="${y}" font-weight="bold">${group}</text>`);
    }
    y += ROW;
    const width = Math.max(1, Math.round((WIDTH * value) / most));
    parts.push(
      `<text x="${LEFT - 8}" y="${y}" text-anchor="end">${label}</text>`,
      `<rect x="${LEFT}" y="${y - 12}" width="${width}" height="15" fill="${label === highlight ? '#1565c0' : '#9e9e9e'}"/>`,
      `<text x="${LEFT + width + 6}" y="${y}">${value.toFixed(1)}</text>`,
    );
  }
  const size = `width="${LEFT + WIDTH + 50}" height="${y + 14}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12">`,
    `<title>${title}</title><rect ${size} fill="#fff"/><text x="10" y="24" font-size="15">${title}</text>`,
    ...parts,
    '</svg>\n',
  ].join('\n');
}
