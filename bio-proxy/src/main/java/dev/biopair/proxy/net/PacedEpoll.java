package dev.biopair.proxy.net;

import dev.biopair.netty.HalfCloseSafeEpoll;
import io.netty.channel.IoHandle;
import io.netty.channel.IoHandler;
import io.netty.channel.IoHandlerContext;
import io.netty.channel.IoHandlerFactory;
import io.netty.channel.IoOps;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoOps;

/**
 * Epoll that reads no further than it is asked to. Told that a peer has ended, Netty would read the whole receive buffer,
 * which can hold many MiB, though reading is paused. Untold, it finds the end behind the data, as it does on NIO.
 */
record PacedEpoll(IoHandler epoll) implements IoHandler {
    static IoHandlerFactory newFactory() {
        IoHandlerFactory safe = HalfCloseSafeEpoll.newFactory();
        return executor -> new PacedEpoll(safe.newHandler(executor));
    }

    @Override
    public IoRegistration register(IoHandle handle) throws Exception {
        return new Registration(epoll.register(handle));
    }

    @Override
    public void initialize() {
        epoll.initialize();
    }

    @Override
    public int run(IoHandlerContext context) {
        return epoll.run(context);
    }

    @Override
    public void prepareToDestroy() {
        epoll.prepareToDestroy();
    }

    @Override
    public void destroy() {
        epoll.destroy();
    }

    @Override
    public void wakeup() {
        epoll.wakeup();
    }

    @Override
    public boolean isCompatible(Class<? extends IoHandle> handleType) {
        return epoll.isCompatible(handleType);
    }

    private record Registration(IoRegistration stock) implements IoRegistration {
        @Override
        public long submit(IoOps ops) {
            return stock.submit(((EpollIoOps) ops).without(EpollIoOps.EPOLLRDHUP));
        }

        @Override
        @SuppressWarnings("TypeParameterUnusedInFormals") // Netty's signature.
        public <T> T attachment() {
            return stock.attachment();
        }

        @Override
        public boolean isValid() {
            return stock.isValid();
        }

        @Override
        public boolean cancel() {
            return stock.cancel();
        }
    }
}
