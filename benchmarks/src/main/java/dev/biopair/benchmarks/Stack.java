package dev.biopair.benchmarks;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslHandler;
import dev.biopair.netty.FlushMode;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.flush.FlushConsolidationHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;

/** What does the TLS. */
public enum Stack {
    /** The handler, with its default options. */
    OURS,
    /** The adapter, with its default options. */
    ADAPTER,
    /** The handler, or in a host the adapter, with {@code PER_LOOP} and {@code mergeReads}. */
    FASTEST,
    SSL_HANDLER,
    /** {@code SslHandler} with a {@code FlushConsolidationHandler} above it, which the workload adds. */
    TUNED;

    ChannelHandler client(SslContext context, ByteBufAllocator allocator, int port) {
        return isNettys()
                ? context.newHandler(allocator, "localhost", port)
                : build(BioPairHandler.tlsClient(context, "localhost", port));
    }

    ChannelHandler server(SslContext context, ByteBufAllocator allocator) {
        return isNettys() ? context.newHandler(allocator) : build(BioPairHandler.tlsServer(context));
    }

    /** Switches or tunes the {@code SslHandler} that a host has added to the channel, or adds as the channel is registered. */
    void applyTo(Channel channel) {
        if (!isNettys()) {
            BioPairSslHandler.takeOver(channel.pipeline(), this::setOptions);
        } else if (this == TUNED) {
            channel.pipeline().addFirst(new ChannelInboundHandlerAdapter() {
                @Override
                public void channelRead(ChannelHandlerContext ctx, Object message) {
                    ChannelPipeline pipeline = ctx.pipeline();
                    pipeline.addAfter(
                            pipeline.context(SslHandler.class).name(), null, new FlushConsolidationHandler(256, true));
                    ctx.fireChannelRead(message);
                    pipeline.remove(this);
                }
            });
        }
    }

    /** Throws unless a channel that has carried data did so with this stack. */
    void check(Channel channel) {
        ChannelPipeline pipeline = channel.pipeline();
        if ((BioPairHandler.find(pipeline) == null) != isNettys()
                || (pipeline.get(FlushConsolidationHandler.class) != null) != (this == TUNED)) {
            throw new IllegalStateException("the wrong handlers carried the bytes: " + pipeline.names());
        }
    }

    private boolean isNettys() {
        return this == SSL_HANDLER || this == TUNED;
    }

    private void setOptions(BioPairHandler.Builder builder) {
        if (this == FASTEST) {
            builder.flushMode(FlushMode.PER_LOOP).mergeReads(true);
        }
    }

    private ChannelHandler build(BioPairHandler.Builder builder) {
        setOptions(builder);
        return this == ADAPTER ? builder.build().asSslHandler() : builder.build();
    }
}
