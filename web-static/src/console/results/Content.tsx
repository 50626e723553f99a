import type { ComponentChildren } from "preact";
import { listOf, type JsonObject, objectOf, textOf } from "../untypedJson";
import { Address } from "../parts/Address";
import { Binary } from "./Binary";
import { Json, Text } from "./Text";

/** Gives what reads a linked resource. */
export type Reader = (uri: string) => ComponentChildren;

/** The result of a tool, a prompt or a read. One that has none of their parts shows as JSON. */
export function Result({ result, reader }: { result: JsonObject; reader: Reader }) {
  const { content, contents, messages, structuredContent } = result;
  const parts = [
    ...listOf(content).map((block) => <Content block={block} reader={reader} />),
    ...listOf(contents).map((resource) => <Resource resource={objectOf(resource)} />),
    ...listOf(messages)
      .map(objectOf)
      .map((message) => (
        <Labelled label={textOf(message.role)}>
          <Content block={message.content} reader={reader} />
        </Labelled>
      )),
  ];
  if (structuredContent !== undefined) {
    parts.push(
      <Labelled label="Structured content">
        <Json value={structuredContent} />
      </Labelled>,
    );
  }
  return parts.length > 0 ? parts : <Json value={result} />;
}

function Content({ block, reader }: { block: unknown; reader: Reader }) {
  const { type, text, data, mimeType, resource, uri, name, description } = objectOf(block);
  if (type === "text" && typeof text === "string") {
    return <Text text={text} />;
  } else if ((type === "image" || type === "audio") && typeof data === "string") {
    return <Binary base64={data} type={textOf(mimeType)} name={type} />;
  } else if (type === "resource") {
    return <Resource resource={objectOf(resource)} />;
  } else if (type === "resource_link" && typeof uri === "string") {
    return (
      <div class="link">
        <strong>{textOf(name)}</strong> <Address uri={uri} />
        <p class="hint">{textOf(description)}</p>
        {reader(uri)}
      </div>
    );
  }
  return <Json value={block} />;
}

function Resource({ resource }: { resource: JsonObject }) {
  const { text, blob } = resource;
  const [uri, type] = [textOf(resource.uri), textOf(resource.mimeType)];
  return (
    <Labelled label={<Address uri={uri} />}>
      {typeof text === "string" ? (
        <Text text={text} />
      ) : typeof blob === "string" ? (
        <Binary base64={blob} type={type} name={uri.split("/").at(-1) || "resource"} />
      ) : (
        <Json value={resource} />
      )}
    </Labelled>
  );
}

function Labelled({ label, children }: { label: ComponentChildren; children: ComponentChildren }) {
  return (
    <div class="labelled">
      <p class="hint">{label}</p>
      {children}
    </div>
  );
}
