package dev.biopair.proxy.relay;

import static java.util.Objects.requireNonNull;

import dev.biopair.proxy.keys.TlsVersion;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.ChannelPromise;
import io.netty.handler.ssl.ReferenceCountedOpenSslEngine;
import javax.net.ssl.SSLEngine;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the JDK's TLS 1.3 ticket back until something else is sent, as BoringSSL does. A client that only writes and
 * closes never reads its ticket. Its kernel would then reset the connection, and drop the data that it had yet to send.
 */
final class TicketGate extends ChannelOutboundHandlerAdapter {
    private enum State {
        HANDSHAKING,
        /** The next flush has the ticket alone. */
        TICKET_DUE
    }

    /** Replies to key updates queue up behind the ticket, and the TLS handler cuts a peer that is owed 64 KiB of them. */
    private static final int MAX_HELD_BYTES = 32 * 1024;

    private long heldBytes;
    private State state = State.HANDSHAKING;
    private @Nullable ChannelHandlerContext context;

    /** Runs before the handshake's last flush. */
    void handshakeEnding(SSLEngine engine) {
        if (TlsVersion.V1_3.isUsedBy(engine) && !(engine instanceof ReferenceCountedOpenSslEngine)) {
            state = State.TICKET_DUE;
        } else {
            requireNonNull(context).pipeline().remove(this);
        }
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        context = ctx;
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        heldBytes += state == State.TICKET_DUE && message instanceof ByteBuf bytes ? bytes.readableBytes() : 0;
        ctx.write(message, promise);
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        if (state == State.HANDSHAKING || heldBytes > MAX_HELD_BYTES) {
            ctx.flush();
        }
    }

    /** Lets the ticket go with whatever is flushed next. */
    static void open(ChannelPipeline pipeline) {
        ChannelHandlerContext gate = pipeline.context(TicketGate.class);
        if (gate != null) {
            pipeline.remove(gate.handler());
            gate.flush();
        }
    }
}
