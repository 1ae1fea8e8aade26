package dev.biopair.proxy;

import io.netty.channel.IoHandle;
import io.netty.channel.IoHandler;
import io.netty.channel.IoHandlerContext;
import io.netty.channel.IoHandlerFactory;
import io.netty.channel.IoOps;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollIoOps;

/**
 * Netty's epoll handler, except that a socket's interest set is never empty. When it is, as after the peer's FIN, Netty
 * 4.2.21 takes the socket out of epoll and cannot put it back, so the first write that must wait fails and the reply is
 * cut short. EPOLLET alone asks for nothing either, and reports a hang-up only once.
 */
record HalfCloseSafeEpoll(IoHandler epoll) implements IoHandler {
    static IoHandlerFactory newFactory() {
        IoHandlerFactory stock = EpollIoHandler.newFactory();
        return executor -> new HalfCloseSafeEpoll(stock.newHandler(executor));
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
            return stock.submit(ops.equals(EpollIoOps.NONE) ? EpollIoOps.EPOLLET : ops);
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
