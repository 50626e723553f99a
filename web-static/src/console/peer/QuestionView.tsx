import type { ElicitResult } from "@modelcontextprotocol/client";
import { FormView } from "../form/FormView";
import { Address, webUrl } from "../parts/Address";
import { Heading } from "../parts/Heading";
import type { Question } from "./Questions";

/** A server's elicitation. It says who asks, and opens no page by itself. */
export function QuestionView({ asker, question }: { asker: string; question: Question }) {
  const { message, asks, answer } = question;
  const refusals = (
    <>
      <button type="button" onClick={() => answer({ action: "decline" })}>
        Decline
      </button>
      <button type="button" onClick={() => answer({ action: "cancel" })}>
        Dismiss
      </button>
    </>
  );
  return (
    <section class="card question" aria-label={`A question from ${asker}`}>
      <Heading level={2} text={`${asker} asks`} />
      <p class="prose">{message}</p>
      {typeof asks === "string" ? (
        <>
          <Visit url={asks} onOpen={() => answer({ action: "accept" })} />
          <div class="actions">{refusals}</div>
        </>
      ) : (
        <FormView
          form={asks}
          label="Your answer"
          onSubmit={(content) => answer({ action: "accept", content } as ElicitResult)}
        >
          <button class="primary">Send</button>
          {refusals}
        </FormView>
      )}
    </section>
  );
}

export function Visit({ url, onOpen }: { url: string; onOpen?: () => void }) {
  const host = webUrl(url)?.host;
  return (
    <p>
      {host ? (
        <>
          If you trust <strong>{host}</strong>, open:
        </>
      ) : (
        "This is no http or https address, so the console does not open it:"
      )}{" "}
      <Address uri={url} onOpen={onOpen} />
    </p>
  );
}
