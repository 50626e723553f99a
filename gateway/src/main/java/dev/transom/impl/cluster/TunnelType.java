package dev.transom.impl.cluster;

/** What a {@link ClusterTunnel} carries. */
public enum TunnelType {
  /** One session with a publishing tab on that node. */
  TAB,
  /** One HTTP request, whose session or suspended call is on that node. */
  REQUEST,
  /** A socket, whose client resumes a connection on that node. */
  SOCKET,
  /** The close of an xhr client, whose connection is on that node. */
  GOODBYE
}
