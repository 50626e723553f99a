const MAX_ROWS = 16;

interface Props {
  id?: string;
  text: string;
  code?: boolean;
  placeholder?: string;
  onText: (text: string) => void;
}

/**
 * A text field that keeps line breaks, which an `input` drops from what is pasted. Enter submits
 * while it has one line, and Ctrl+Enter always does.
 */
export function TextBox({ text, code = false, onText, ...rest }: Props) {
  const lines = text.split("\n", MAX_ROWS).length;
  return (
    <textarea
      {...rest}
      class={code ? "code" : undefined}
      rows={Math.max(lines, code ? 3 : 1)}
      spellcheck={false}
      autocapitalize="off"
      value={text}
      onInput={({ currentTarget }) => onText(currentTarget.value)}
      onKeyDown={(event) => {
        const enterSubmits = lines === 1 && !code && !event.shiftKey;
        if (
          event.key === "Enter" &&
          !event.isComposing &&
          (enterSubmits || event.ctrlKey || event.metaKey)
        ) {
          event.preventDefault();
          event.currentTarget.form?.requestSubmit();
        }
      }}
    />
  );
}
