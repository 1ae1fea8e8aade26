package dev.biopair.netty.internal.stock;

import io.netty.channel.Channel;
import io.netty.channel.IoEventLoop;
import io.netty.channel.IoOps;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollIoOps;
import java.lang.reflect.Field;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Makes one socket on Netty 4.2's epoll act as on NIO once its peer has ended, by standing between it and the kernel. */
public final class EpollPacing {
    private EpollPacing() {}

    /** Returns false if the channel needs mending for half-closure and cannot have it. Call it on the event loop. */
    public static boolean mend(Channel channel) {
        Class<?> epoll = superclassNamed(channel, "AbstractEpollChannel");
        // Netty 4.1 has an event loop class for each transport, and not the fault.
        if (epoll == null
                || superclassNamed(channel.eventLoop(), "SingleThreadIoEventLoop") == null
                        && superclassNamed(channel.eventLoop(), "EpollEventLoop") != null) {
            return true;
        }
        return OnNetty42.mend(channel, epoll);
    }

    private static @Nullable Class<?> superclassNamed(Object object, String name) {
        return Stream.<Class<?>>iterate(object.getClass(), Objects::nonNull, Class::getSuperclass)
                .filter(type -> type.getSimpleName().equals(name))
                .findFirst()
                .orElse(null);
    }

    /** A class of its own, so that Netty 4.1 never has to load the types that it names. */
    private static final class OnNetty42 {
        static boolean mend(Channel channel, Class<?> epoll) {
            Field registration = Members.field(epoll, "registration");
            Field ops = Members.field(epoll, "ops");
            try {
                if (registration != null
                        && ops != null
                        && registration.get(channel) instanceof IoRegistration netty
                        && ops.get(channel) instanceof EpollIoOps wanted) {
                    Registration paced = new Registration(netty);
                    registration.set(channel, paced);
                    paced.submit(wanted);
                    return true;
                }
            } catch (IllegalAccessException e) {
                throw new IllegalStateException("the fields were made accessible", e);
            }
            return channel.eventLoop() instanceof IoEventLoop loop && !loop.isIoType(EpollIoHandler.class);
        }
    }

    private record Registration(IoRegistration netty) implements IoRegistration {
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
}
