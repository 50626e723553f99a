import { useSignal } from "@preact/signals";

interface Props {
  base64: string;
  type: string;
  name: string;
}

/** Shows an image or an audio player, and offers any binary content as a download. */
export function Binary({ base64, type, name }: Props) {
  const errorMessage = useSignal("");
  const [, essence, kind] = /^((image|audio)\/[\w.+-]+)\s*(;|$)/.exec(type.toLowerCase()) ?? [];
  // Use a data: URL. A blob: URL has the gateway's origin when it is opened in a tab, and SVG can
  // hold scripts.
  const src = `data:${essence ?? ""};base64,${base64}`;
  const onError = () => (errorMessage.value = "The browser cannot show this.");
  const bytes = Math.floor((base64.replace(/={1,2}$/, "").length * 3) / 4);
  const save = () => {
    const href = `data:application/octet-stream;base64,${base64}`;
    Object.assign(document.createElement("a"), { href, download: name }).click();
  };
  return (
    <figure>
      {!errorMessage.value && kind === "image" && <img src={src} alt={name} onError={onError} />}
      {!errorMessage.value && kind === "audio" && (
        <audio src={src} controls aria-label={name} onError={onError} />
      )}
      <figcaption class="hint">
        {errorMessage.value} {type || "Unknown type"} · {bytes.toLocaleString("en")} bytes
        <button class="quiet" onClick={save}>
          Save
        </button>
      </figcaption>
    </figure>
  );
}
