package dev.biopair.netty.internal.stock;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.RecvByteBufAllocator;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;

/** Knows when a socket is about to read again, and so is sure to call back before control returns to the event loop. */
public final class ReadLoop {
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

    private ReadLoop() {}

    /**
     * Call from {@code channelRead}, with the length of its buffer. It is true only for the first handler of a pipeline,
     * since any other might never get the {@code channelReadComplete}.
     */
    @SuppressWarnings("deprecation") // Handle is deprecated, and is still the type that transports use.
    public static boolean goesOn(ChannelHandlerContext ctx, int length) {
        Channel channel = ctx.channel();
        if (ctx.pipeline().firstContext() != ctx
                || !READS_IN_A_LOOP.get(channel.getClass())
                || !channel.eventLoop().inEventLoop()) {
            return false;
        }
        RecvByteBufAllocator.Handle reads = channel.unsafe().recvBufAllocHandle();
        return reads.lastBytesRead() == length && reads.attemptedBytesRead() == length && reads.continueReading();
    }
}
