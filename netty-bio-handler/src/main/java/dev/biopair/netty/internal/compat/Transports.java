package dev.biopair.netty.internal.compat;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandler;
import io.netty.channel.ChannelOutboundHandler;
import io.netty.channel.RecvByteBufAllocator;
import io.netty.channel.nio.AbstractNioChannel;
import io.netty.handler.flow.FlowControlHandler;
import io.netty.handler.flush.FlushConsolidationHandler;
import io.netty.handler.logging.LoggingHandler;
import io.netty.handler.timeout.IdleStateHandler;
import io.netty.handler.traffic.AbstractTrafficShapingHandler;
import io.netty.util.concurrent.EventExecutor;
import io.netty.util.concurrent.SingleThreadEventExecutor;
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

    /** Whether the socket's last read found the end of its input, so that it may close before any task runs. */
    @SuppressWarnings("deprecation") // Handle is deprecated, and is still the type that transports use.
    public static boolean hasReadItsEnd(ChannelHandlerContext ctx) {
        Channel channel = ctx.channel();
        return READS_IN_A_LOOP.get(channel.getClass())
                && channel.eventLoop().inEventLoop()
                && channel.unsafe().recvBufAllocHandle().lastBytesRead() < 0;
    }

    /** False if the executor cannot say. */
    public static boolean hasTasks(EventExecutor executor) {
        return executor instanceof SingleThreadEventExecutor loop && loop.pendingTasks() > 0;
    }

    /** True if the executor cannot say. */
    public static boolean mayHaveTasks(EventExecutor executor) {
        return !(executor instanceof SingleThreadEventExecutor) || hasTasks(executor);
    }

    /** Whether a handler may write in answer to input. Netty's handlers for timeouts, logs, flushes, flow and traffic never do. */
    public static boolean mayWriteByItself(ChannelHandler handler) {
        return handler instanceof ChannelInboundHandler
                && handler instanceof ChannelOutboundHandler
                && !(handler instanceof IdleStateHandler
                        || handler instanceof LoggingHandler
                        || handler instanceof FlushConsolidationHandler
                        || handler instanceof FlowControlHandler
                        || handler instanceof AbstractTrafficShapingHandler);
    }

    /** Whether a socket has shut its output down, and is still open for reading. */
    public static boolean hasOnlyInputLeft(Channel channel) {
        return channel.isActive() && channel.unsafe().outboundBuffer() == null;
    }
}
