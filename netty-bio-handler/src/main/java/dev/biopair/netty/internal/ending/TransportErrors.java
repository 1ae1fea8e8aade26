package dev.biopair.netty.internal.ending;

import dev.biopair.netty.internal.compat.NettyExceptions;
import dev.biopair.netty.internal.config.Policy;
import io.netty.channel.ChannelHandlerContext;
import java.nio.channels.ClosedChannelException;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/** Decides when the application hears of an error from beneath the handler, and whether it explains a close. */
final class TransportErrors {
    private final ChannelHandlerContext ctx;
    private final Lifecycle lifecycle;
    private final Policy policy;
    private final Outcomes outcomes;
    private final SocketKeeper socket;

    /** What the transport or a framing codec reported during a handshake, in case a close follows. */
    private @Nullable Throwable duringHandshake;

    /** A socket's error that waits for the input that came before it. */
    private @Nullable Throwable held;

    TransportErrors(
            ChannelHandlerContext ctx, Lifecycle lifecycle, Policy policy, Outcomes outcomes, SocketKeeper socket) {
        this.ctx = ctx;
        this.lifecycle = lifecycle;
        this.policy = policy;
        this.outcomes = outcomes;
        this.socket = socket;
    }

    void add(Throwable cause) {
        if (lifecycle.isHandshaking() && duringHandshake == null) {
            duringHandshake = cause;
        }
        if (!NettyExceptions.isFromSocket(cause)) {
            ctx.fireExceptionCaught(cause);
            return;
        }
        held = cause;
        if (!socket.outlivesInput() || lifecycle.hasInputEnded()) {
            fireHeld();
        }
    }

    void fireHeld() {
        Throwable error = held;
        held = null;
        if (error != null
                && !lifecycle.expectsReset()
                && !(policy.onPeerClose == Policy.PeerClose.STAY_OPEN
                        && outcomes.peerClose().isSuccess())) {
            ctx.fireExceptionCaught(error);
        }
    }

    /** A reset behind the peer's close_notify is no news. */
    void dropHeld() {
        held = null;
    }

    boolean cameDuringHandshake() {
        return duringHandshake != null;
    }

    void handshakeSucceeded() {
        duringHandshake = null;
    }

    /** The best account of why the channel closed. */
    Throwable causeOfClose(@Nullable Throwable failedWrite) {
        Throwable writeFailure = lifecycle.isEstablished() ? null : failedWrite;
        // A write that failed because the channel closed says less than whatever closed it.
        boolean explained = writeFailure == null || writeFailure instanceof ClosedChannelException;
        if (duringHandshake != null && (explained || duringHandshake.equals(writeFailure))) {
            return duringHandshake;
        }
        if (writeFailure != null && policy.failsLikeSslHandler) {
            return new SSLException("the handshake could not be written", writeFailure);
        }
        if (writeFailure != null && !(writeFailure instanceof ClosedChannelException)) {
            return writeFailure;
        }
        ClosedChannelException closed = new StacklessClosedChannelException();
        if (lifecycle.isHandshaking()) {
            closed.addSuppressed(new SSLHandshakeException("the connection closed during the handshake"));
        }
        return closed;
    }
}
