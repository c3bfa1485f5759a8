const PLAIN_PATH = /^[\w.~/-]*$/;

/** Escapes all but RFC 3986's unreserved characters, which is also the form that SigV4 signs. */
export function encodeComponent(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (c) => `%${c.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** An object's name as a path. Unlike `URL`, this leaves `..` and `//` alone: they are legal in a key. */
export function encodePath(name: string): string {
  return PLAIN_PATH.test(name) ? name : encodeComponent(name).replaceAll('%2F', '/');
}
