/**
 * Makes links to `#fragment` stay in this document. The base URL is the module's, so they would
 * otherwise lead to another document.
 */
export function keepFragmentLinks(): void {
  addEventListener("click", interceptClick, { capture: true });
}

function interceptClick(click: MouseEvent): void {
  const path = click.composedPath();
  const link = path.find(
    (node): node is Element => node instanceof Element && node.matches("a[href], area[href]"),
  );
  const href = link?.getAttribute("href")?.trim();
  if (!href?.startsWith("#")) {
    return;
  }
  // The module's own handlers run first and may prevent the default, so act only at the last node
  // that the click reaches.
  const follow = (event: Event) => {
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- Nothing else tells that it was stopped.
    const isLastTarget = event.cancelBubble || event.currentTarget === window;
    if (event === click && isLastTarget && !event.defaultPrevented) {
      event.preventDefault();
      jumpTo(href);
    }
  };
  const dispatched = new AbortController();
  path.forEach((node) => node.addEventListener("click", follow, { signal: dispatched.signal }));
  setTimeout(() => dispatched.abort());
}

/**
 * Emulates navigation to a fragment. A document with no origin may not navigate to its own blob:
 * URL, even for a fragment.
 */
function jumpTo(fragment: string): void {
  const oldURL = location.href;
  history.replaceState(null, "", new URL(fragment, oldURL));
  const name = decode(fragment.slice(1));
  const top = /^(top)?$/i.test(name) ? document.documentElement : undefined;
  (document.getElementById(name) ?? document.getElementsByName(name)[0] ?? top)?.scrollIntoView();
  if (location.href !== oldURL) {
    dispatchEvent(new HashChangeEvent("hashchange", { oldURL, newURL: location.href }));
  }
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
