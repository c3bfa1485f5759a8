export function escapeXml(text: string): string {
  return text.replace(/[&<>"\p{Cc}]/gu, (c) => {
    const code = c.charCodeAt(0);
    return c === '&' ? '&amp;' : code > 0x7f ? c : `&#x${code.toString(16)};`;
  });
}

/** An element for each field that has a value, with that value as text. */
export function elements(fields: Record<string, string | number | boolean | undefined>): string {
  let xml = '';
  for (const [tag, value] of Object.entries(fields)) {
    if (value !== undefined) xml += `<${tag}>${escapeXml(String(value))}</${tag}>`;
  }
  return xml;
}
