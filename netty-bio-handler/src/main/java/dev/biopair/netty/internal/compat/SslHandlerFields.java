package dev.biopair.netty.internal.compat;

import dev.biopair.netty.internal.compat.Members.UnusableException;
import io.netty.buffer.ByteBuf;
import io.netty.channel.AbstractCoalescingBufferQueue;
import io.netty.channel.ChannelHandlerContext;
import java.lang.reflect.Field;
import java.util.Arrays;
import java.util.Objects;
import java.util.concurrent.Executor;
import java.util.stream.Stream;

/** The private members of {@code SslHandler} that the adapter relies on, in one group for each feature. */
final class SslHandlerFields {
    /** The bits of the state that we know. They are the same from Netty 4.1.100 to 4.2. */
    enum Bit {
        SENT_FIRST_MESSAGE,
        FLUSHED_BEFORE_HANDSHAKE,
        READ_DURING_HANDSHAKE,
        HANDSHAKE_STARTED,
        NEEDS_FLUSH,
        OUTBOUND_CLOSED,
        CLOSE_NOTIFY,
        PROCESS_TASK,
        FIRE_CHANNEL_READ,
        UNWRAP_REENTRY;

        @SuppressWarnings("EnumOrdinal") // The order is Netty's, and is checked against its constants.
        int mask() {
            return 1 << ordinal();
        }
    }

    static final byte NOT_DECODING = 0;

    /** A decoder in this state puts off its {@code handlerRemoved} until a {@code decode} returns. */
    static final byte DECODING = 1;

    /** What the handler was given, and has no getter for. */
    record Settings(Field context, Field startTls, Field executor, Field wrapDataSize) {
        static Settings of(Class<?> handler) throws UnusableException {
            Members.requireConstant(handler, "MAX_PLAINTEXT_LENGTH", HostHandler.DEFAULT_WRAP_DATA_SIZE);
            return new Settings(
                    Members.field(handler, "ctx", ChannelHandlerContext.class),
                    Members.field(handler, "startTls", boolean.class),
                    Members.field(handler, "delegatedTaskExecutor", Executor.class),
                    Members.field(handler, "wrapDataSize", int.class));
        }
    }

    /** What the handler has done in a pipeline. */
    record Progress(Field state, Field writes, Field decodeState, Field cumulation) {
        static Progress of(Class<?> handler, Class<?> decoder) throws UnusableException {
            Members.requireOpen(handler, decoder);
            Settings.of(handler);
            for (Bit bit : Bit.values()) {
                Members.requireConstant(handler, "STATE_" + bit, bit.mask());
            }
            Members.requireConstant(decoder, "STATE_INIT", NOT_DECODING);
            Members.requireConstant(decoder, "STATE_CALLING_CHILD_DECODE", DECODING);
            return new Progress(
                    Members.field(handler, "state", short.class),
                    Members.field(handler, "pendingUnencryptedWrites", AbstractCoalescingBufferQueue.class),
                    Members.field(decoder, "decodeState", byte.class),
                    Members.field(decoder, "cumulation", ByteBuf.class));
        }
    }

    /** The listeners of a promise. One of those of the handshake's holds the handler's timer. */
    record Listeners(Field only, Field many, Field array) {
        static Listeners of(Class<?> promise) throws UnusableException {
            Field many = Members.field(promise, "listeners", Object.class);
            return new Listeners(
                    Members.field(promise, "listener", Object.class),
                    many,
                    Members.field(many.getType(), "listeners", Object[].class));
        }

        Stream<Object> on(Object promise) {
            Object holder = Members.get(many, promise);
            Stream<Object> others = holder != null && Members.get(array, holder) instanceof Object[] all
                    ? Arrays.stream(all)
                    : Stream.empty();
            return Stream.concat(Stream.ofNullable(Members.get(only, promise)), others)
                    .filter(Objects::nonNull);
        }
    }

    private SslHandlerFields() {}
}
