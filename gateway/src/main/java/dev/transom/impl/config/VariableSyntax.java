package dev.transom.impl.config;

import java.util.regex.Pattern;

/**
 * How a client writes variables in a server's entry. Each holds only in that client's file, since
 * the same characters are plain text to the others.
 */
enum VariableSyntax {
  /** The {@code ${…}} of Claude Code, Cursor and VS Code, which is also Transom's. */
  STANDARD(true, Forms.NOTHING),
  /** Also {@code $NAME}. */
  GEMINI(true, "\\$[A-Za-z_]\\w*"),
  /** Also {@code ${file:PATH}}. */
  WINDSURF(true, "\\$\\{file:[^}]+}"),
  /** Only {@code {env:NAME}}, and {@code {file:PATH}}, whose path may have the former. */
  OPENCODE(false, "\\{env:[^}]+}|\\{file:(?:\\{env:[^}]+}|[^}])++}"),
  /** Zed and Codex have no variables. */
  NONE(false, Forms.NOTHING);

  /** Finds a variable. Its group {@code own} has one that is not standard. */
  final Pattern pattern;

  VariableSyntax(boolean hasStandard, String own) {
    this.pattern =
        Pattern.compile(
            "(?<own>" + own + ")|" + (hasStandard ? "" : Forms.NOTHING) + Forms.STANDARD);
  }

  private static final class Forms {
    static final String NOTHING = "(?!)";
    static final String STANDARD =
        "\\$\\{(?:input:(?<input>[^}]+)|(?:env:)?(?<name>[A-Za-z_]\\w*|/)(?::-(?<fallback>[^}]*))?|[a-z]+:[A-Za-z][^}]*)}";
  }
}
