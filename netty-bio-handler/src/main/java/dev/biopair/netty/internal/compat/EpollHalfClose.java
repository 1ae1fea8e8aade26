package dev.biopair.netty.internal.compat;

import dev.biopair.netty.internal.compat.Members.Checked;
import dev.biopair.netty.internal.compat.Members.UnusableException;
import io.netty.channel.Channel;
import io.netty.channel.socket.DuplexChannel;
import java.lang.reflect.Method;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Keeps a half-closed epoll socket able to write. Once such a socket waits for no event, Netty 4.2 takes it out of epoll
 * and cannot put it back, so the first write that must wait fails. EPOLLET alone asks for nothing, and keeps it in.
 */
public final class EpollHalfClose {
    /** Linux defines this value, and the flags of Netty's channel are those of Linux. */
    private static final int EPOLLET = 1 << 31;

    private static final ClassValue<Optional<Method>> SET_FLAG = new ClassValue<>() {
        @Override
        protected Optional<Method> computeValue(Class<?> channelType) {
            return Members.superclassNamed(channelType, "AbstractEpollChannel")
                    .map(type -> {
                        Checked<Optional<Method>> setFlag = Checked.by(() -> findSetFlag(type));
                        if (setFlag.members() == null) {
                            Members.warn(
                                    "Use HalfCloseSafeEpoll, or a reply may be cut short: keeping a half-closed epoll socket writable",
                                    setFlag.problem());
                        }
                        return setFlag.members();
                    })
                    .flatMap(found -> found);
        }
    };

    private EpollHalfClose() {}

    /** Call when the input has ended. It does nothing for any other channel. */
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

    /** Netty 4.1 keeps its events in an int, and does not have the fault. */
    static boolean isOfNetty41(Class<?> channelType) {
        return Stream.of(channelType.getDeclaredFields())
                        .anyMatch(field -> field.getName().equals("flags") && field.getType() == int.class)
                && !Members.hasField(channelType, "ops");
    }

    /** It is empty for Netty 4.1. */
    static Optional<Method> findSetFlag(Class<?> channelType) throws UnusableException {
        if (isOfNetty41(channelType)) {
            return Optional.empty();
        }
        Class<?> ops = Members.field(channelType, "ops", Object.class).getType();
        if (!ops.getSimpleName().equals("EpollIoOps") || !Members.hasField(ops, "EPOLLET")) {
            throw Members.unexpected(channelType, "ops");
        }
        return Optional.of(Members.method(channelType, "setFlag", void.class, int.class));
    }
}
