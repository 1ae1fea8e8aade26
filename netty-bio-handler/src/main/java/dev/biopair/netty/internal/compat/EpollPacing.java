package dev.biopair.netty.internal.compat;

import dev.biopair.netty.internal.compat.Members.Checked;
import dev.biopair.netty.internal.compat.Members.UnusableException;
import io.netty.channel.Channel;
import io.netty.channel.IoEventLoop;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollIoOps;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Makes one socket on Netty 4.2's epoll act as on NIO once its peer has ended, by standing between it and the kernel. */
public final class EpollPacing {
    record Fields(Field registration, Field ops) {}

    /** Empty for a channel that needs no mending. */
    private static final ClassValue<Optional<Checked<Fields>>> FIELDS = new ClassValue<>() {
        @Override
        protected Optional<Checked<Fields>> computeValue(Class<?> channelType) {
            return Members.superclassNamed(channelType, "AbstractEpollChannel")
                    .filter(type -> !EpollHalfClose.isOfNetty41(type))
                    .map(type -> Checked.by(() -> findFields(type)));
        }
    };

    private EpollPacing() {}

    /** Returns null, or why a half-closed socket would lose writes. Call it on the event loop. */
    public static @Nullable String mend(Channel channel) {
        Checked<Fields> checked = FIELDS.get(channel.getClass()).orElse(null);
        if (checked == null) {
            return null;
        }
        Fields fields = checked.members();
        if (fields != null) {
            OnNetty42.mend(channel, fields);
            return null;
        }
        return OnNetty42.hasNettysOwnEventLoop(channel) ? checked.problem() : null;
    }

    static Fields findFields(Class<?> channelType) throws UnusableException {
        Field registration = Members.field(channelType, "registration", Object.class);
        Field ops = Members.field(channelType, "ops", Object.class);
        if (!registration.getType().getSimpleName().equals("IoRegistration")
                || Modifier.isFinal(registration.getModifiers())) {
            throw Members.unexpected(channelType, "registration");
        }
        if (!ops.getType().getSimpleName().equals("EpollIoOps")) {
            throw Members.unexpected(channelType, "ops");
        }
        return new Fields(registration, ops);
    }

    /** A class of its own, so that Netty 4.1 never has to load the types that it names. */
    private static final class OnNetty42 {
        static void mend(Channel channel, Fields fields) {
            if (Members.get(fields.registration(), channel) instanceof IoRegistration netty
                    && !(netty instanceof PacedRegistration)
                    && Members.get(fields.ops(), channel) instanceof EpollIoOps wanted) {
                PacedRegistration paced = new PacedRegistration(netty);
                Members.set(fields.registration(), channel, paced);
                paced.submit(wanted);
            }
        }

        /** Any other wraps Netty's, as that of {@code HalfCloseSafeEpoll} does. */
        static boolean hasNettysOwnEventLoop(Channel channel) {
            return channel.eventLoop() instanceof IoEventLoop loop && loop.isIoType(EpollIoHandler.class);
        }
    }
}
