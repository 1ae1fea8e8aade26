package dev.biopair.netty;

import dev.biopair.netty.internal.compat.PacedRegistration;
import io.netty.channel.IoHandle;
import io.netty.channel.IoHandler;
import io.netty.channel.IoHandlerContext;
import io.netty.channel.IoHandlerFactory;
import io.netty.channel.IoOps;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollIoOps;
import java.util.function.UnaryOperator;

/**
 * Netty 4.2's epoll transport, mended for half-closure. Netty 4.2.21 takes a socket that waits for no event out of epoll,
 * as after the peer's FIN, and cannot put it back. The first write that must wait then fails, and a reply is cut short.
 *
 * <p>A {@link BioPairHandler} mends its own channel where it can. Use this for channels without one, such as a proxy's
 * cleartext side, and on the module path. It needs {@code io.netty:netty-transport-classes-epoll}.
 */
public final class HalfCloseSafeEpoll {
    private HalfCloseSafeEpoll() {}

    /** {@return a factory to use in place of {@code EpollIoHandler.newFactory()}} Any thread may call. */
    public static IoHandlerFactory newFactory() {
        return wrapping(Registration::new);
    }

    /**
     * {@return the same, for channels that read no further than they are asked to} At a peer's FIN, Netty's epoll reads all
     * that the kernel holds though reading is paused. These find the FIN behind the data, as on NIO, so a paused channel does
     * not notice it. Any thread may call.
     */
    public static IoHandlerFactory newPacedFactory() {
        return wrapping(PacedRegistration::new);
    }

    private static IoHandlerFactory wrapping(UnaryOperator<IoRegistration> wrapper) {
        IoHandlerFactory delegate = EpollIoHandler.newFactory();
        return executor -> new Handler(delegate.newHandler(executor), wrapper);
    }

    private record Handler(IoHandler epoll, UnaryOperator<IoRegistration> wrapper) implements IoHandler {
        @Override
        public IoRegistration register(IoHandle handle) throws Exception {
            return wrapper.apply(epoll.register(handle));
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
    }

    /** EPOLLET alone asks for nothing either, and reports a hang-up only once. */
    private record Registration(IoRegistration delegate) implements IoRegistration {
        @Override
        public long submit(IoOps ops) {
            return delegate.submit(ops.equals(EpollIoOps.NONE) ? EpollIoOps.EPOLLET : ops);
        }

        @Override
        @SuppressWarnings("TypeParameterUnusedInFormals") // Netty's signature.
        public <T> T attachment() {
            return delegate.attachment();
        }

        @Override
        public boolean isValid() {
            return delegate.isValid();
        }

        @Override
        public boolean cancel() {
            return delegate.cancel();
        }
    }
}
