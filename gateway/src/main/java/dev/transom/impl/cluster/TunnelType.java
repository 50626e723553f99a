package dev.transom.impl.cluster;

/** What a {@link ClusterTunnel} can lead to. */
public enum TunnelType {
  /** One session's place at a tab. */
  TAB,
  /** One HTTP request, whose session or interrupted call lives there. */
  REQUEST,
  /** A socket, whose client resumes a connection that lives there. */
  SOCKET,
  /** The goodbye of a client on xhr, whose connection lives there. */
  GOODBYE
}
