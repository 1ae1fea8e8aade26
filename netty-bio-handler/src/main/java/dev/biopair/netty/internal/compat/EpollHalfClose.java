package dev.biopair.netty.internal.compat;

import io.netty.channel.Channel;
import io.netty.channel.socket.DuplexChannel;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Keeps a half-closed epoll socket able to write. Once such a socket waits for no event, Netty 4.2 takes it out of epoll
 * and cannot put it back, so the first write that must wait fails. EPOLLET alone asks for nothing, and keeps it in.
 */
public final class EpollHalfClose {
    private static final int EPOLLET = 1 << 31;

    private static final ClassValue<Optional<Method>> SET_FLAG = new ClassValue<>() {
        @Override
        protected Optional<Method> computeValue(Class<?> channelType) {
            return Stream.<Class<?>>iterate(channelType, Objects::nonNull, Class::getSuperclass)
                    .filter(type -> type.getSimpleName().equals("AbstractEpollChannel"))
                    // Netty 4.1 has neither this field nor the fault.
                    .filter(type -> Members.field(type, "ops") != null)
                    .flatMap(type -> Arrays.stream(type.getDeclaredMethods()))
                    .filter(method -> method.getName().equals("setFlag") && method.trySetAccessible())
                    .findFirst();
        }
    };

    private EpollHalfClose() {}

    /** Call when the input has ended. It does nothing for any other channel, or if epoll's module is closed to us. */
    public static void keepWritable(Channel channel) throws ReflectiveOperationException {
        Method setFlag = SET_FLAG.get(channel.getClass()).orElse(null);
        if (setFlag != null
                && channel instanceof DuplexChannel socket
                && channel.isActive()
                && socket.isInputShutdown()
                && channel.eventLoop().inEventLoop()) {
            setFlag.invoke(channel, EPOLLET);
        }
    }
}
