import { useSignal } from "@preact/signals";
import { useEffect, useRef } from "preact/hooks";
import { Logo } from "./parts/Logo";
import type { GatewayConnection } from "./GatewayConnection";

/** The form that asks for a token. */
export function SignIn({ connection }: { connection: GatewayConnection }) {
  const field = useRef<HTMLInputElement>(null);
  const busy = useSignal(false);
  useEffect(() => field.current?.focus(), []);
  const submit = async (event: Event) => {
    event.preventDefault();
    const token = field.current?.value.trim();
    if (token && !busy.value) {
      busy.value = true;
      await connection.signIn(token);
      busy.value = false;
    }
  };
  return (
    <main class="centered">
      <form class="card form" onSubmit={(event) => void submit(event)}>
        <h1 class="brand">
          <Logo /> Transom
        </h1>
        <div class="field">
          <label for="token">Token</label>
          <p class="hint">
            One of <code>gateway.tokens</code>, or a JWT of the gateway's issuer. It is kept until
            you sign out or close this tab.
          </p>
          <input ref={field} id="token" type="password" autocomplete="off" required />
          <p class="problem" role="alert">
            {connection.errorMessage.value}
          </p>
        </div>
        <button class="primary" aria-disabled={busy.value}>
          Sign in
        </button>
      </form>
    </main>
  );
}
