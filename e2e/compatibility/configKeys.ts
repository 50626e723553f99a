import { runJar } from "../support/gateway";

/**
 * Lists the keys in the output of `transom schema`, which is also what validates a config. In a
 * key's path, `*` is a name that the user chooses and `[]` is an item of an array.
 */
export function configKeys() {
  const root = JSON.parse(runJar(["schema"]).stdout);

  function keysOf(schema, path) {
    if (typeof schema !== "object") {
      return [];
    }
    const { $ref, allOf = [], anyOf = [], oneOf = [], properties = {} } = schema;
    const referenced = $ref && root.$defs[$ref.replace("#/$defs/", "")];
    const branches = [referenced, schema.then, schema.else, ...allOf, ...anyOf, ...oneOf];
    const child = (key) => (path ? `${path}.${key}` : key);
    return [
      ...Object.entries(properties).flatMap(([key, value]) => [
        child(key),
        ...keysOf(value, child(key)),
      ]),
      ...keysOf(schema.additionalProperties, child("*")),
      ...keysOf(schema.items, `${path}[]`),
      ...branches.flatMap((branch) => keysOf(branch, path)),
    ];
  }

  return keysOf(root, "");
}
