/**
 * The only package that uses Netty, or internals of Vert.x or the JDK. Its public classes expose
 * none of their types, so an upgrade can break nothing else. docs/internal-apis.md lists each use.
 */
@NullMarked
package dev.transom.impl.transport.netty;

import org.jspecify.annotations.NullMarked;
