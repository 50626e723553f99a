/**
 * Returns the id under which this page uses a server. It is kept, because the person's setup holds
 * only for that id. The key's "v1" is the version of this format.
 */
export function sessionId(gateway: URL, server: string): string {
  const key = `transom:v1:session:${JSON.stringify([gateway.href, server])}`;
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  const fresh = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  try {
    const id = localStorage.getItem(key) ?? fresh;
    localStorage.setItem(key, id);
    return id;
  } catch {
    // With no storage, the person is asked each time.
    return fresh;
  }
}
