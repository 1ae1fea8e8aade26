package dev.biopair.netty;

import static java.util.Objects.requireNonNull;

import dev.biopair.NotTlsException;
import dev.biopair.netty.Connection.Phase;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.ssl.NotSslRecordException;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/**
 * The ways into {@link Phase#ENDED}. Each sets the phase before it calls out, so that whatever re-enters finds the
 * connection over, and each completes every promise that is still open.
 */
final class Teardown {
    private final Connection connection;
    private final ChannelHandlerContext ctx;
    private final Handshakes handshakes;
    private final Ending ending;
    private @Nullable Throwable cause;
    private boolean withdrawn;
    private boolean released;

    /** Passes unread input on. It waits for the loop to unwind, so that it follows the message being delivered. */
    private @Nullable Runnable passOnUnread;

    Teardown(Connection connection, Handshakes handshakes, Ending ending) {
        this.connection = connection;
        this.ctx = connection.ctx;
        this.handshakes = handshakes;
        this.ending = ending;
    }

    /** Why the connection ended. */
    Throwable cause() {
        return requireNonNull(cause);
    }

    /** A fault: sends the filter's alert, tells the pipeline and closes. */
    void fail(Throwable fault) {
        Throwable reported = fault instanceof NotTlsException ? new NotSslRecordException(fault.getMessage()) : fault;
        boolean filterUsable = connection.isLive() && !connection.tasks.isBusy();
        if (!markEndedToClose(reported)) {
            // Input and output can fail once all is over. Anything else is a bug, and must be seen.
            if (!(fault instanceof IOException)) {
                ctx.fireExceptionCaught(fault);
            }
            return;
        }
        if (filterUsable) {
            try {
                connection.driver.collectLastWords();
                connection.output.flush();
            } catch (Throwable whileSendingAlert) {
                if (!whileSendingAlert.equals(reported)) {
                    reported.addSuppressed(whileSendingAlert);
                }
            }
        }
        reportAndClose(reported);
    }

    /** A check refused the peer. It does not get our last flight, which may hold our certificate. */
    void refuse(Exception refusal) {
        if (markEndedToClose(refusal)) {
            reportAndClose(refusal);
        }
    }

    /** Closes at once, with no close_notify and no exception in the pipeline. */
    void abort(Throwable reason) {
        if (markEndedToClose(reason)) {
            completeAll(reason);
            ending.closeTransport(false);
        }
    }

    void channelClosed() {
        Throwable reason = handshakes.causeOfClose();
        if (markEnded(reason)) {
            completeAll(reason);
            closeIfAsked();
        }
    }

    /** Somebody took the handler out of the pipeline. */
    void removed() throws IOException {
        if (connection.hasEnded()) {
            return;
        }
        ByteBuf unread = withdraw();
        if (unread != null && ending.isClosing()) {
            unread.release();
        } else if (unread != null) {
            passOnUnread = () -> ctx.fireChannelRead(unread).fireChannelReadComplete();
        }
        connection.output.flush();
        completeAll(cause());
    }

    /** Takes the handler out of the pipeline, and completes the promise before any cleartext is passed on. */
    void leave(ChannelPromise promise) throws IOException {
        if (connection.hasEnded() || ending.isClosing()) {
            promise.tryFailure(connection.hasEnded() ? cause() : new ClosedChannelException());
            return;
        }
        ByteBuf unread;
        try {
            connection.writes.markFlushed();
            unread = withdraw();
        } catch (Throwable fault) {
            fail(fault);
            promise.tryFailure(fault);
            return;
        }
        passOnUnread = CleartextRelay.replace(ctx, unread);
        connection.output.flush();
        promise.trySuccess();
        completeAll(cause());
    }

    /** The loop has unwound, so nothing is using the filter or the pair. */
    void unwound() {
        if (released) {
            return;
        }
        released = true;
        try {
            connection.release();
        } finally {
            if (passOnUnread != null) {
                passOnUnread.run();
            }
            if (withdrawn) {
                closeIfAsked();
                ending.passOnEndOfInput();
                connection.reads.handBack();
            }
        }
    }

    /** Encrypts what is flushed, calling nobody, so that it leaves before any later cleartext. Returns the unread input. */
    private @Nullable ByteBuf withdraw() throws IOException {
        if (connection.isOpen() && !handshakes.isUnderWay() && !connection.tasks.isBusy()) {
            connection.output.hold();
            connection.encryptor.encryptRemainingBuffers();
            if (ending.isDrained()) {
                ending.sendCloseNotify();
            }
            connection.output.gather();
        }
        ByteBuf unread = connection.input.takeUnread();
        withdrawn = true;
        if (unread != null) {
            connection.reads.satisfy();
        }
        markEnded(
                connection.outcomes.handshake.isDone()
                        ? new SSLException("the TLS handler left the pipeline before the peer's close_notify")
                        : new SSLHandshakeException("the TLS handler left the pipeline during the handshake"));
        return unread;
    }

    private boolean markEnded(Throwable reason) {
        if (connection.hasEnded()) {
            return false;
        }
        connection.phase = Phase.ENDED;
        cause = reason;
        connection.writes.seal(() -> reason);
        connection.encryptor.release();
        return true;
    }

    private boolean markEndedToClose(Throwable reason) {
        boolean first = markEnded(reason);
        if (first) {
            ending.expectClose();
        }
        return first;
    }

    private void reportAndClose(Throwable fault) {
        completeAll(fault);
        // As from SslHandler, whose users look inside a DecoderException for a TLS error.
        ctx.fireExceptionCaught(fault instanceof SSLException ? new DecoderException(fault) : fault);
        ending.closeTransport(false);
    }

    private void completeAll(Throwable reason) {
        connection.reads.completeNow();
        handshakes.end(reason);
        ending.abandon(reason);
        connection.outcomes.inputEnded(ctx, reason);
        connection.input.resume();
    }

    private void closeIfAsked() {
        if (ending.isClosing()) {
            ending.closeOnce();
        }
    }
}
