package dev.biopair.proxy.relay;

import dev.biopair.proxy.net.Address;
import io.netty.channel.Channel;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;

/** Where a client connected from and to. Both are null if it did not come over IP. */
record Origin(@Nullable InetSocketAddress source, @Nullable InetSocketAddress destination) {
    static Origin of(Channel accepted) {
        return accepted.remoteAddress() instanceof InetSocketAddress source
                        && accepted.localAddress() instanceof InetSocketAddress destination
                ? new Origin(source, destination)
                : new Origin(null, null);
    }

    @Override
    public String toString() {
        return source == null ? "unix" : Address.of(source).toString();
    }
}
