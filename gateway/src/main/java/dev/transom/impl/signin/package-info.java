/** The steps by which a person saves, inspects and forgets a credential. Internal. */
@NullMarked
package dev.transom.impl.signin;

import org.jspecify.annotations.NullMarked;
