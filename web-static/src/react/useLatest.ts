import { useInsertionEffect, useRef } from "react";

/** Returns a ref to the value of the latest committed render. It is set before other effects run. */
export function useLatest<T>(value: T): { readonly current: T } {
  const ref = useRef(value);
  useInsertionEffect(() => {
    ref.current = value;
  });
  return ref;
}
