/** Parses a URL. Returns undefined unless it is http or https. */
export function parseHttpUrl(text: string): URL | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url && /^https?:$/.test(url.protocol) ? url : undefined;
}

/** Shows an untrusted URI. It becomes a link only if it is http or https. */
export function Address({ uri, onOpen }: { uri: string; onOpen?: () => void }) {
  const url = parseHttpUrl(uri);
  return url ? (
    <a class="address" href={url.href} target="_blank" rel="noopener noreferrer" onClick={onOpen}>
      {url.href}
    </a>
  ) : (
    <span class="address">{uri}</span>
  );
}
