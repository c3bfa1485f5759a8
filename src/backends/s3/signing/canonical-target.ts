const PLAIN_PATH = /^[\w.~/-]*$/;
const UNRESERVED = /^[\w.~-]$/;
const TO_RESPELL_IN_PATH = /%[\da-f]{2}|[^\w.~/-]/gi;
const TO_RESPELL_IN_QUERY = /%[\da-f]{2}|[^\w.~-]/gi;

/** The path and query lines of SigV4's canonical request. A redirect may spell them in any legal way. */
export function canonicalTarget(target: string): string {
  if (PLAIN_PATH.test(target)) return `${target}\n`;
  const mark = target.indexOf('?');
  const path = (mark < 0 ? target : target.slice(0, mark)).replace(TO_RESPELL_IN_PATH, respell);
  return `${path}\n${mark < 0 ? '' : canonicalQuery(target.slice(mark + 1))}`;
}

function canonicalQuery(query: string): string {
  // A space sorts before all that a name can hold, so this orders by name, then by value.
  return query
    .split('&')
    .filter((pair) => pair !== '')
    .map((pair) => {
      const equals = pair.includes('=') ? pair.indexOf('=') : pair.length;
      return `${canonicalComponent(pair.slice(0, equals))} ${canonicalComponent(pair.slice(equals + 1))}`;
    })
    .sort()
    .join('&')
    .replaceAll(' ', '=');
}

function canonicalComponent(text: string): string {
  return text.replaceAll('+', ' ').replace(TO_RESPELL_IN_QUERY, respell);
}

/** Takes one byte, escaped or as a Latin-1 character. */
function respell(spelling: string): string {
  const byte = spelling.length === 3 ? Number.parseInt(spelling.slice(1), 16) : spelling.charCodeAt(0);
  const character = String.fromCharCode(byte);
  return UNRESERVED.test(character) ? character : `%${byte.toString(16).toUpperCase().padStart(2, '0')}`;
}
