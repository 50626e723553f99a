/** The logo: a transom, which is the window above a door. */
export function Logo() {
  return (
    <svg class="logo" viewBox="0 0 28 18" aria-hidden="true">
      <path d="M2 16a12 12 0 0 1 24 0zM14 16V4M14 16 5.5 7.5M14 16l8.5-8.5" />
    </svg>
  );
}
