package dev.transom.impl.oauth;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.netty.NettyParsers;
import java.net.InetAddress;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

/** Classifies bytes. Nothing here opens a socket or looks up a name. */
class PrivateAddressesTest {
  private static final int SAMPLES = 1 << 16;

  private final Random random = new Random(17);

  @Test
  void ipv4IsPrivateWhereTheJdkSaysSoAndInTheRangesThatItDoesNotKnow() throws Exception {
    for (int i = 0; i < SAMPLES; i++) {
      byte[] bytes = ipv4(i);
      int first = bytes[0] & 0xFF;
      int second = bytes[1] & 0xFF;
      boolean isReserved =
          first == 0
              || first >= 240
              || (first == 100 && second / 64 == 1)
              || (first == 198 && second / 2 == 9)
              || (first == 192 && second == 0 && bytes[2] == 0);
      InetAddress address = InetAddress.getByAddress(bytes);

      assertThat(PrivateAddresses.contains(address)).isEqualTo(isLocal(address) || isReserved);
    }
  }

  @Test
  void ipv6IsPublicOnlyAsGlobalUnicast() throws Exception {
    for (int i = 0; i < SAMPLES / 8; i++) {
      byte[] bytes = new byte[16];
      random.nextBytes(bytes);
      InetAddress address = InetAddress.getByAddress(bytes);
      if (isLocal(address) || (bytes[0] & 0xE0) != 0x20) {
        assertThat(PrivateAddresses.contains(address)).isTrue();
      } else if (bytes[0] != 0x20 || bytes[1] != 2) {
        assertThat(PrivateAddresses.contains(address)).isFalse();
      }
    }
    assertThat(PrivateAddresses.contains(InetAddress.getByAddress(new byte[16]))).isTrue();
    assertThat(PrivateAddresses.contains(NettyParsers.ipAddress("::1"))).isTrue();
  }

  @Test
  void anIpv4AddressWithinIpv6CountsAsItself() throws Exception {
    for (int i = 0; i < SAMPLES; i += 7) {
      byte[] inner = ipv4(i);
      byte[] mapped = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -1, -1};
      byte[] nat64 = {0, 0x64, -1, (byte) 0x9B, 0, 0, 0, 0, 0, 0, 0, 0};
      byte[] sixToFour = {0x20, 2};
      for (byte[] prefix : List.of(mapped, nat64, sixToFour)) {
        byte[] bytes = Arrays.copyOf(prefix, 16);
        System.arraycopy(inner, 0, bytes, prefix.length, 4);

        assertThat(PrivateAddresses.contains(InetAddress.getByAddress(bytes)))
            .isEqualTo(PrivateAddresses.contains(InetAddress.getByAddress(inner)));
      }
    }
  }

  /** Counts through the first two bytes, so each range's edges are among the samples. */
  private byte[] ipv4(int index) {
    return new byte[] {
      (byte) (index >> 8), (byte) index, (byte) random.nextInt(2), (byte) random.nextInt(256)
    };
  }

  private static boolean isLocal(InetAddress address) {
    return address.isLoopbackAddress()
        || address.isSiteLocalAddress()
        || address.isLinkLocalAddress()
        || address.isMulticastAddress();
  }
}
