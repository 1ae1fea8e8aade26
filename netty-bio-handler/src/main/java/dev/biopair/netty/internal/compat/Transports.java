package dev.biopair.netty.internal.compat;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.RecvByteBufAllocator;
import io.netty.channel.nio.AbstractNioChannel;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;

/** What we assume about the way that Netty's sockets read and write. */
public final class Transports {
    /** Not io_uring, which returns to the event loop between the reads of one loop. By name, as they may be absent. */
    private static final Set<String> SOCKETS =
            Set.of("AbstractNioByteChannel", "AbstractEpollStreamChannel", "AbstractKQueueStreamChannel");

    private static final ClassValue<Boolean> READS_IN_A_LOOP = new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> channelType) {
            return Stream.<Class<?>>iterate(channelType, Objects::nonNull, Class::getSuperclass)
                    .anyMatch(type -> SOCKETS.contains(type.getSimpleName()));
        }
    };

    private Transports() {}

    /**
     * Whether the handler is called from the read loop of a socket that ends each loop with {@code channelReadComplete}, and
     * only then acts on the end of its input. A handler in front could keep that event from us.
     */
    public static boolean seesEveryReadLoop(ChannelHandlerContext ctx) {
        return ctx.pipeline().firstContext() == ctx
                && READS_IN_A_LOOP.get(ctx.channel().getClass())
                && ctx.executor() == ctx.channel().eventLoop();
    }

    /**
     * Whether a socket seems about to read again. Call from {@code channelRead}, with the length of its buffer. It is only a
     * guess: a handler that has since left the pipeline may be passing on a buffer of a read loop that has ended.
     */
    @SuppressWarnings("deprecation") // Handle is deprecated, and is still the type that transports use.
    public static boolean mayReadAgain(ChannelHandlerContext ctx, int length) {
        if (!seesEveryReadLoop(ctx)) {
            return false;
        }
        RecvByteBufAllocator.Handle reads = ctx.channel().unsafe().recvBufAllocHandle();
        return reads.lastBytesRead() == length && reads.attemptedBytesRead() == length && reads.continueReading();
    }

    /**
     * A kernel calls a socket writable only once a third of its buffer is free, but takes data as soon as any is. So trying
     * a write shows a slow reader's progress. Only NIO offers a way to try.
     */
    public static void tryWrite(Channel channel) {
        if (channel.unsafe() instanceof AbstractNioChannel.NioUnsafe nio
                && channel.eventLoop().inEventLoop()) {
            nio.forceFlush();
        }
    }
}
