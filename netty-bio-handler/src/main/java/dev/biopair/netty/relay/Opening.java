package dev.biopair.netty.relay;

import static java.util.Objects.requireNonNull;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.HalfClosure;
import dev.biopair.netty.relay.RelayOutcome.Ending;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.ssl.OptionalSslHandler;
import io.netty.handler.ssl.SniCompletionEvent;
import io.netty.handler.ssl.SslClientHelloHandler;
import io.netty.util.ReferenceCountUtil;
import java.nio.channels.ClosedChannelException;
import org.jspecify.annotations.Nullable;

/**
 * The last handler of a channel until that can carry data, when it gives its place to the {@link Leg}. Handlers come and go
 * while a channel opens, and Netty announces neither, so it looks at the pipeline anew with each event.
 */
final class Opening extends ChannelInboundHandlerAdapter {
    private enum Phase {
        /** The target has not been dialled yet. */
        WITHOUT_CHANNEL,
        CONNECTING,
        /** A preamble or a handshake is under way. */
        NEGOTIATING,
        /** That has failed, and the channel is closing in the ordinary way, so that an alert or a refusal reaches the peer. */
        REFUSING,
        HANDED_OVER,
        CLOSED
    }

    private final Connection connection;
    private final Leg leg;
    private final Ending failure;
    private @Nullable ChannelHandlerContext context;
    private @Nullable PreambleWatch preambleWatch;
    private Phase phase = Phase.WITHOUT_CHANNEL;

    Opening(Connection connection, Leg leg, Ending failure) {
        this.connection = connection;
        this.leg = leg;
        this.failure = failure;
    }

    boolean isRefusing() {
        return phase == Phase.REFUSING;
    }

    /** The connection is over. Resets the channel, or sees to it that none is opened. */
    void abandon() {
        if (phase == Phase.WITHOUT_CHANNEL) {
            phase = Phase.CLOSED;
            leg.closed();
        } else if (isUnderWay()) {
            Sockets.reset(channel());
        }
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        if (ctx.executor() != connection.loop() || phase != Phase.WITHOUT_CHANNEL) {
            // The dial was given up meanwhile, or its channel is of no use.
            Sockets.reset(ctx.channel());
            ctx.pipeline().remove(this);
            Throwable cause = new IllegalStateException("a Relay's target must share the event loop of its client");
            connection.loop().execute(() -> connection.abort(Ending.DIAL_FAILED, cause));
            return;
        }
        context = ctx;
        phase = ctx.channel().isActive() ? Phase.NEGOTIATING : Phase.CONNECTING;
        connection.openingBegan(leg);
        try {
            HalfClosure.allow(ctx.channel());
        } catch (IllegalStateException unsafeTransport) {
            refuse(unsafeTransport);
        }
        follow(LegPipeline.of(ctx));
        // Not at once, since whoever added the relay may be about to add TLS in front of it.
        ctx.executor().execute(() -> {
            if (channel().isRegistered()) {
                handOverIfDue();
            } else {
                channelClosed();
            }
        });
    }

    @Override
    public void channelActive(ChannelHandlerContext ctx) {
        handOverIfDue();
        ctx.fireChannelActive();
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        if (handOverIfDue()) {
            ctx.fireChannelRead(message);
        } else {
            ReferenceCountUtil.release(message);
            fail(new IllegalStateException("data reached the Relay before the handshake or the preamble had ended"));
        }
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext ctx) {
        handOverIfDue();
        ctx.fireChannelReadComplete();
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        if (event instanceof SniCompletionEvent hello && !hello.isSuccess()) {
            fail(hello.cause());
        } else if (!handOverIfDue() && event instanceof ChannelInputShutdownEvent) {
            fail(new ClosedChannelException());
        }
        ctx.fireUserEventTriggered(event);
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        fail(cause);
    }

    @Override
    public void channelUnregistered(ChannelHandlerContext ctx) {
        channelClosed();
        ctx.fireChannelUnregistered();
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        if (ctx == context) {
            channelClosed();
        }
    }

    /** Returns whether the leg has taken over. */
    private boolean handOverIfDue() {
        if (isUnderWay() && channel().isActive()) {
            phase = Phase.NEGOTIATING;
            ChannelHandlerContext ctx = requireNonNull(context);
            LegPipeline pipeline = LegPipeline.of(ctx);
            follow(pipeline);
            BioPairHandler tls = pipeline.tls();
            if (pipeline.refusal() != null && !pipeline.undecided()) {
                refuse(new IllegalStateException(pipeline.refusal()));
            } else if (tls != null && tls.handshakeFuture().cause() != null) {
                fail(tls.handshakeFuture().cause());
            } else if (pipeline.undecided()
                    || (tls != null && !tls.handshakeFuture().isDone())) {
                channel().config().setAutoRead(true);
            } else {
                phase = Phase.HANDED_OVER;
                ctx.pipeline().replace(this, null, leg);
            }
        }
        return phase == Phase.HANDED_OVER;
    }

    private void follow(LegPipeline pipeline) {
        leg.followTls(pipeline);
        ChannelPipeline handlers = channel().pipeline();
        boolean preambleInClear =
                pipeline.tls() == null && pipeline.undecided() && handlers.get(Preamble.class) != null;
        if (preambleInClear && preambleWatch == null) {
            preambleWatch = new PreambleWatch();
            handlers.addFirst(preambleWatch);
        } else if (!preambleInClear && preambleWatch != null) {
            handlers.remove(preambleWatch);
            preambleWatch = null;
        }
    }

    /** The pipeline cannot work with a relay. Its end logs the reason, for those who do not watch the outcome. */
    private void refuse(IllegalStateException reason) {
        requireNonNull(context).fireExceptionCaught(reason);
        connection.abort(failure, reason);
    }

    private void fail(Throwable cause) {
        if (phase == Phase.NEGOTIATING && peerCannotMistakeCloseForCleanEnd()) {
            phase = Phase.REFUSING;
            connection.abort(failure, cause);
            channel().close();
        } else if (isUnderWay()) {
            connection.abort(phase == Phase.CONNECTING ? Ending.DIAL_FAILED : failure, cause);
        }
    }

    /**
     * Whether the peer still waits for a handshake, or has been told of the failure. Any other peer may believe that it is
     * connected, as a client in clear does, or a TLS 1.3 client that has sent its Finished.
     */
    private boolean peerCannotMistakeCloseForCleanEnd() {
        BioPairHandler tls = LegPipeline.of(requireNonNull(context)).tls();
        if (tls != null) {
            return tls.handshakeFuture().cause() != null || tls.counters().ciphertextRead() == 0;
        }
        if (preambleWatch != null) {
            return preambleWatch.hasAnswered();
        }
        ChannelPipeline handlers = channel().pipeline();
        return handlers.get(SslClientHelloHandler.class) != null && handlers.get(OptionalSslHandler.class) == null;
    }

    private void channelClosed() {
        if (phase == Phase.HANDED_OVER || phase == Phase.CLOSED) {
            return;
        }
        if (phase == Phase.CONNECTING) {
            connection.targetNeverConnected();
        } else {
            connection.abort(failure, leg.whyClosed());
        }
        phase = Phase.CLOSED;
        leg.closed();
    }

    private boolean isUnderWay() {
        return phase == Phase.CONNECTING || phase == Phase.NEGOTIATING;
    }

    private Channel channel() {
        return requireNonNull(context).channel();
    }
}
