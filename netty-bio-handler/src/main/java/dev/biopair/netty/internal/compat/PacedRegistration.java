package dev.biopair.netty.internal.compat;

import io.netty.channel.IoOps;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoOps;

/** Stands between a channel and Netty 4.2's epoll, so that the channel finds its peer's FIN behind the data, as on NIO. */
public record PacedRegistration(IoRegistration netty) implements IoRegistration {
    /**
     * Told of the peer's FIN by EPOLLRDHUP, Netty reads the whole receive buffer though reading is paused. Given no event
     * to wait for, it takes the socket out of epoll for good. EPOLLET alone asks for nothing, and keeps it in.
     */
    @Override
    public long submit(IoOps ops) {
        EpollIoOps paced = ((EpollIoOps) ops).without(EpollIoOps.EPOLLRDHUP);
        return netty.submit(paced.equals(EpollIoOps.NONE) ? EpollIoOps.EPOLLET : paced);
    }

    @Override
    @SuppressWarnings("TypeParameterUnusedInFormals") // Netty's signature.
    public <T> T attachment() {
        return netty.attachment();
    }

    @Override
    public boolean isValid() {
        return netty.isValid();
    }

    @Override
    public boolean cancel() {
        return netty.cancel();
    }
}
