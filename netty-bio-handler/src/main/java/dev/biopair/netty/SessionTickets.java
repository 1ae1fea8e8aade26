package dev.biopair.netty;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.ChannelPromise;
import io.netty.handler.ssl.ReferenceCountedOpenSslEngine;
import java.util.Map;
import javax.net.ssl.SSLEngine;

/** Decides when a server's TLS 1.3 session ticket leaves. */
public final class SessionTickets {
    /** Replies to key updates queue up behind the ticket, and by default a peer that is owed 64 KiB of them is cut. */
    private static final int MAX_HELD_BYTES = 32 * 1024;

    private SessionTickets() {}

    /**
     * Keeps the ticket back until the server first writes or ends its output, as BoringSSL does by itself. A client that only
     * writes and then closes never reads its ticket. Its kernel would answer with a reset, and drop the data that it had yet
     * to send. Call it on the channel's event loop, or before the channel is registered.
     *
     * @param pipeline holds the handler or its adapter
     * @param handler nothing is done if it is a client's, has no {@code SSLEngine}, or has ended its handshake
     * @throws IllegalArgumentException if the handler is not in the pipeline
     */
    public static void holdUntilFirstWrite(ChannelPipeline pipeline, BioPairHandler handler) {
        SSLEngine engine;
        try {
            engine = handler.engine();
        } catch (IllegalStateException noEngine) {
            return;
        }
        if (handler.handshakeFuture().isDone()
                || engine instanceof ReferenceCountedOpenSslEngine
                || engine.getUseClientMode()) {
            return;
        }
        String name = nameOf(handler, pipeline);
        Gate gate = new Gate(handler, engine);
        pipeline.addBefore(name, null, gate).addAfter(name, null, gate.writeWatch);
    }

    private static String nameOf(BioPairHandler handler, ChannelPipeline pipeline) {
        for (Map.Entry<String, ChannelHandler> entry : pipeline) {
            if (entry.getValue() == handler
                    || (entry.getValue() instanceof BioPairSslHandler adapter && adapter.handler() == handler)) {
                return entry.getKey();
            }
        }
        throw new IllegalArgumentException("the handler is not in this pipeline");
    }

    /** Stands beneath TLS, and withholds flushes. The handler has its session just before it flushes the ticket. */
    private static final class Gate extends ChannelOutboundHandlerAdapter {
        /** Stands above TLS. */
        final ChannelHandler writeWatch = new ChannelOutboundHandlerAdapter() {
            @Override
            public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
                leave(ctx.pipeline());
                ctx.write(message, promise);
            }
        };

        private final BioPairHandler handler;
        private final SSLEngine engine;
        private long unflushedBytes;

        Gate(BioPairHandler handler, SSLEngine engine) {
            this.handler = handler;
            this.engine = engine;
        }

        @Override
        public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
            unflushedBytes += message instanceof ByteBuf bytes ? bytes.readableBytes() : 0;
            ctx.write(message, promise);
        }

        @Override
        public void flush(ChannelHandlerContext ctx) {
            var session = handler.session();
            if (session != null) {
                if (session.protocol().equals("TLSv1.3")
                        && unflushedBytes <= MAX_HELD_BYTES
                        && !engine.isOutboundDone()) {
                    return;
                }
                leave(ctx.pipeline());
            }
            unflushedBytes = 0;
            ctx.flush();
        }

        private void leave(ChannelPipeline pipeline) {
            for (ChannelHandler part : new ChannelHandler[] {this, writeWatch}) {
                if (pipeline.context(part) != null) {
                    pipeline.remove(part);
                }
            }
        }
    }
}
