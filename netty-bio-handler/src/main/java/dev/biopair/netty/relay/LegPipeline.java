package dev.biopair.netty.relay;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslHandler;
import dev.biopair.netty.SessionTickets;
import dev.biopair.netty.codec.WebSocketFrameCodec;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.socket.DuplexChannel;
import io.netty.handler.flow.FlowControlHandler;
import io.netty.handler.ssl.OptionalSslHandler;
import io.netty.handler.ssl.SslClientHelloHandler;
import io.netty.handler.ssl.SslHandler;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What a leg's pipeline holds at one moment.
 *
 * @param tls the TLS layer nearest to the relay, whose endings are the leg's; null for a leg in clear
 * @param tlsContext the context of that handler or its adapter
 * @param undecided whether a handler has yet to leave, and may put TLS in its place
 * @param refusal why the relay could not pass on the endings of this pipeline, or null
 */
record LegPipeline(
        @Nullable BioPairHandler tls,
        @Nullable ChannelHandlerContext tlsContext,
        boolean undecided,
        @Nullable String refusal) {
    static LegPipeline of(ChannelHandlerContext leg) {
        BioPairHandler tls = null;
        ChannelHandlerContext tlsContext = null;
        boolean undecided = false;
        String refusal = refusalInClear(leg.channel());
        for (Map.Entry<String, ChannelHandler> entry : leg.pipeline()) {
            ChannelHandler handler = entry.getValue();
            if (handler == leg.handler()) {
                break;
            }
            if (handler instanceof BioPairHandler || handler instanceof BioPairSslHandler) {
                tls = handler instanceof BioPairSslHandler adapter ? adapter.handler() : (BioPairHandler) handler;
                tlsContext = leg.pipeline().context(handler);
                refusal = null;
            } else if (handler instanceof SslHandler) {
                tls = null;
                tlsContext = null;
                refusal = "a Relay cannot pass on the endings of Netty's SslHandler: use a BioPairHandler, or a context"
                        + " from BioPairSslContext.wrap";
            } else if (handler instanceof FlowControlHandler && tls == null) {
                refusal = "a Relay cannot follow a FlowControlHandler in clear, which lets the end overtake the data";
            }
            undecided |= handler instanceof Preamble
                    || handler instanceof SslClientHelloHandler
                    || handler instanceof OptionalSslHandler;
        }
        return new LegPipeline(tls, tlsContext, undecided, refusal);
    }

    /** Whether TLS protects all WebSocket frames. Ask only once a codec has shown itself, since it needs an optional library. */
    boolean hasWebSocketInsideTls() {
        if (tlsContext == null) {
            return false;
        }
        ChannelHandlerContext outermost = tlsContext.pipeline().context(WebSocketFrameCodec.class);
        List<String> names = tlsContext.pipeline().names();
        return outermost != null && names.indexOf(outermost.name()) > names.indexOf(tlsContext.name());
    }

    /** Sets the TLS layer up for relaying. */
    void prepareTls(CloseGuard guard) {
        if (tls != null && tlsContext != null) {
            tls.replyAfterCloseNotify();
            SessionTickets.holdUntilFirstWrite(tlsContext.pipeline(), tls);
            tlsContext.pipeline().addAfter(tlsContext.name(), null, guard);
        }
    }

    private static @Nullable String refusalInClear(Channel channel) {
        return channel instanceof DuplexChannel
                ? null
                : "a Relay needs TLS on a " + channel.getClass().getSimpleName()
                        + ", which cannot tell a clean end from a cut";
    }
}
