import type { ComponentChildren } from "preact";
import { asArray, type JsonObject, asObject, asString } from "../untypedJson";
import { Address } from "../parts/Address";
import { Binary } from "./Binary";
import { Json, Text } from "./Text";

/** Renders the control that reads a linked resource. */
export type ResourceLinkRenderer = (uri: string) => ComponentChildren;

/**
 * Shows the result of a tool call, a prompt or a resource read. Any other result is shown as JSON.
 */
export function Result({
  result,
  renderLink,
}: {
  result: JsonObject;
  renderLink: ResourceLinkRenderer;
}) {
  const { content, contents, messages, structuredContent } = result;
  const parts = [
    ...asArray(content).map((block) => <Content block={block} renderLink={renderLink} />),
    ...asArray(contents).map((resource) => <Resource resource={asObject(resource)} />),
    ...asArray(messages)
      .map(asObject)
      .map((message) => (
        <Labelled label={asString(message.role)}>
          <Content block={message.content} renderLink={renderLink} />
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

function Content({ block, renderLink }: { block: unknown; renderLink: ResourceLinkRenderer }) {
  const { type, text, data, mimeType, resource, uri, name, description } = asObject(block);
  if (type === "text" && typeof text === "string") {
    return <Text text={text} />;
  } else if ((type === "image" || type === "audio") && typeof data === "string") {
    return <Binary base64={data} type={asString(mimeType)} name={type} />;
  } else if (type === "resource") {
    return <Resource resource={asObject(resource)} />;
  } else if (type === "resource_link" && typeof uri === "string") {
    return (
      <div class="link">
        <strong>{asString(name)}</strong> <Address uri={uri} />
        <p class="hint">{asString(description)}</p>
        {renderLink(uri)}
      </div>
    );
  }
  return <Json value={block} />;
}

function Resource({ resource }: { resource: JsonObject }) {
  const { text, blob } = resource;
  const [uri, type] = [asString(resource.uri), asString(resource.mimeType)];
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
