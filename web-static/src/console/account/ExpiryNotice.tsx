import { Notice } from "../parts/Notice";
import { SignInForm, type SignInProps } from "./SignInForm";

/** Asks for a new token before the old one expires, if the console cannot renew it. */
export function ExpiryNotice(props: SignInProps) {
  const { state, tokens } = props.account;
  if (state.value !== "expiring" || !tokens.value) {
    return null;
  }
  const time = new Date(tokens.value.expiresAt).toLocaleTimeString();
  return (
    <Notice tone="warn" title={`Your sign-in expires at ${time}`}>
      <p>Sign in again before then, and nothing is interrupted.</p>
      <div class="form narrow">
        <SignInForm key={time} {...props} />
      </div>
    </Notice>
  );
}
