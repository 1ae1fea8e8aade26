package dev.biopair.netty;

import dev.biopair.Need;
import dev.biopair.TruncationException;
import dev.biopair.netty.Connection.Phase;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOption;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.ChannelInputShutdownReadComplete;
import io.netty.handler.ssl.SslClosedEngineException;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.function.Consumer;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/** The orderly ways to end: the state of each direction, what follows once they have ended, and how long that may take. */
final class Ending {
    /** What follows the end of the output. */
    private enum Goal {
        /** Reading goes on. */
        NONE,
        /** The handler leaves the pipeline once the peer has ended too. */
        STOP,
        /** The channel closes. */
        CLOSE,
        /** The close has been passed to the transport. */
        CLOSING_TRANSPORT
    }

    private enum Output {
        OPEN,
        /** Flushed writes are still leaving, and close_notify follows them. */
        DRAINING,
        /** close_notify is on its way, or can no longer be sent. */
        ENDED
    }

    private enum Input {
        OPEN,
        /** The peer's close would end our output too, so it waits unread until our flushed writes have left. */
        CLOSE_HELD,
        /** The peer sent close_notify. */
        CLOSED,
        /** The transport ended without it. */
        CUT
    }

    private final Connection connection;
    private final ChannelHandlerContext ctx;
    private final Consumer<Throwable> abort;
    private final EndingClock clock;
    private Goal goal = Goal.NONE;
    private Output output = Output.OPEN;
    private Input input = Input.OPEN;
    private boolean closedByApplication;
    private boolean inputShutdownFired;

    // Made on demand: an open connection needs none of them.
    private @Nullable ChannelPromise notifyWritten;
    private @Nullable ChannelPromise stopped;
    private @Nullable ChannelPromise closed;

    Ending(Connection connection, Runnable wake, Consumer<Throwable> abort) {
        this.connection = connection;
        this.ctx = connection.ctx;
        this.abort = abort;
        this.clock = new EndingClock(ctx, connection.settings, wake, abort);
    }

    void requestShutdown(ChannelPromise promise) {
        Promises.relay(notifyWritten(), promise);
        connection.writes.markFlushed();
        beginShutdown();
    }

    void requestStop(ChannelPromise promise) {
        if (isClosing() || input == Input.CUT) {
            promise.tryFailure(new ClosedChannelException());
            return;
        }
        Promises.relay(stopped(), promise);
        if (!connection.hasEnded()) {
            goal = Goal.STOP;
            connection.writes.markFlushed();
            clock.start();
            beginShutdown();
        }
    }

    void requestClose(ChannelPromise promise) {
        if (connection.hasEnded() && goal != Goal.CLOSE) {
            ctx.close(promise);
            return;
        }
        if (!promise.setUncancellable()) {
            return;
        }
        Promises.relay(closed(), promise);
        closedByApplication = true;
        if (connection.hasEnded()) {
            return;
        }
        if (connection.isOpen()) {
            beginClose();
        } else if (ctx.channel().isActive() && connection.encryptor.hasWork()) {
            // Flushed data is worth the rest of the handshake.
            beginClose();
            clock.ifDropped(() -> abort.accept(new ClosedChannelException()));
        } else {
            abort.accept(new ClosedChannelException());
        }
    }

    boolean isClosing() {
        return goal == Goal.CLOSE || goal == Goal.CLOSING_TRANSPORT;
    }

    /** If so, it wants no more plaintext, and no word of how the input ends. */
    boolean wasClosedByApplication() {
        return closedByApplication;
    }

    boolean inputHasEnded() {
        return input == Input.CLOSED || input == Input.CUT;
    }

    /** Whether to read unasked: for the peer's close_notify, and so that a peer stuck writing gets to read. */
    boolean wantsInput() {
        return input == Input.CLOSE_HELD ? !connection.encryptor.hasWork() : goal != Goal.NONE && input == Input.OPEN;
    }

    /** Whether input would have to wait. What follows the peer's close_notify is kept for a {@code stop()}. */
    boolean blocksInput() {
        return input != Input.OPEN;
    }

    boolean discardsInput() {
        return inputHasEnded() && isClosing();
    }

    /** A reset after TLS has ended is how many peers leave. */
    boolean isHarmless(Throwable cause) {
        return isClosing()
                && (input == Input.CLOSED || output == Output.ENDED)
                && cause instanceof IOException
                && !(cause instanceof SSLException);
    }

    void noteProgress() {
        clock.noteProgress();
    }

    /** Whether close_notify is next. */
    boolean isDrained() {
        return output == Output.DRAINING && !connection.encryptor.hasWork();
    }

    /** Calls nobody. The caller fails the writes that were never flushed. */
    Need sendCloseNotify() throws IOException {
        Need need = connection.driver.shutdown();
        if (need != Need.TASK) {
            output = Output.ENDED;
            connection.output.completeWhenWritten(notifyWritten());
        }
        return need;
    }

    /** The transport takes no more. What has already arrived is still read. */
    void outputLost(Throwable cause) {
        boolean notified = output == Output.ENDED;
        output = Output.ENDED;
        connection.writes.seal(() -> cause);
        connection.encryptor.release();
        connection.output.discard(cause);
        connection.writes.failAll(cause);
        if (!notified) {
            notifyWritten().tryFailure(cause);
        }
    }

    /** Whether the next record must wait. Under TLS 1.2, reading the peer's close_notify would cost us our flushed writes. */
    boolean holdsPeerClose() {
        if (!connection.filter.isClosePending()) {
            if (input == Input.CLOSE_HELD) {
                // It was only a warning, but writes have been refused since.
                input = Input.OPEN;
                beginClose();
            }
            return false;
        }
        connection.reads.completeNow();
        if (!connection.isOpen() || !connection.encryptor.hasWork()) {
            return false;
        }
        input = Input.CLOSE_HELD;
        connection.writes.seal(Ending::peerClosed);
        clock.start();
        return true;
    }

    void inputClosed() {
        input = Input.CLOSED;
        boolean canWrite = connection.filter.supportsHalfClose();
        if (!canWrite) {
            connection.writes.seal(Ending::peerClosed);
        }
        connection.reads.completeNow();
        connection.outcomes.inputEnded(ctx, null);
        if (!connection.isOpen() || goal != Goal.NONE) {
            return;
        }
        if (canWrite && allowsHalfClosure()) {
            fireInputShutdown();
        } else {
            beginClose();
        }
    }

    /** Throws the truncation on, unless it is one that a peer may get away with. */
    void inputCut(TruncationException truncation, boolean handshaking) throws TruncationException {
        boolean fault = truncation.isInsideRecord()
                || connection.settings.requireCloseNotify
                || goal == Goal.STOP
                || handshaking;
        if (fault && !closedByApplication) {
            throw truncation;
        }
        input = Input.CUT;
        connection.reads.completeNow();
        connection.outcomes.inputEnded(ctx, truncation);
        if (!connection.isOpen() || goal != Goal.NONE || !ctx.channel().isActive()) {
            return;
        }
        if (connection.input.endedInPlaceOfClose()) {
            closeOnce();
        } else {
            fireInputShutdown();
        }
    }

    /** After a flush: closes the channel if that is due. Returns true if instead a {@code stop()} is complete. */
    boolean finish() {
        if (output == Output.OPEN) {
            return false;
        }
        if (goal == Goal.NONE && inputHasEnded()) {
            beginClose();
        }
        if (goal == Goal.CLOSE && output == Output.ENDED && notifyWritten().isDone()) {
            boolean answerToCome = !inputHasEnded() && notifyWritten().isSuccess();
            if (!answerToCome || !clock.awaitsAnswer()) {
                closeTransport(answerToCome);
            }
        }
        return goal == Goal.STOP && output == Output.ENDED && input == Input.CLOSED;
    }

    /** A teardown will close the transport once it has told the pipeline. A close from a listener waits for that. */
    void expectClose() {
        if (!isClosing()) {
            goal = Goal.CLOSE;
        }
    }

    /** Closes the transport now, unless that has been asked of it. */
    void closeOnce() {
        if (goal != Goal.CLOSING_TRANSPORT) {
            closeTransport(false);
        }
    }

    /** Passes the close on. A second one cuts the lingering of the first short. */
    void closeTransport(boolean linger) {
        ChannelPromise promise = goal == Goal.CLOSING_TRANSPORT ? ctx.newPromise() : closed();
        goal = Goal.CLOSING_TRANSPORT;
        clock.stop();
        if (linger) {
            Settings settings = connection.settings;
            LingeringClose.install(
                    ctx.channel(),
                    settings.lingerTimeoutMillis,
                    settings.closeTimeoutMillis.getAsLong(),
                    connection.outcomes.peerClose);
        }
        ctx.close(promise);
    }

    /** The connection has ended: fails what can no longer happen. */
    void abandon(Throwable cause) {
        clock.stop();
        outputLost(cause);
        stopped().tryFailure(cause);
    }

    /** Completes when the handler has left the pipeline after an exchange of close_notify. */
    ChannelPromise stopped() {
        if (stopped == null) {
            stopped = ctx.newPromise();
        }
        return stopped;
    }

    private ChannelPromise notifyWritten() {
        if (notifyWritten == null) {
            notifyWritten = ctx.newPromise();
        }
        return notifyWritten;
    }

    private ChannelPromise closed() {
        if (closed == null) {
            closed = ctx.newPromise();
        }
        return closed;
    }

    private void beginShutdown() {
        if (output == Output.OPEN) {
            output = Output.DRAINING;
            connection.writes.seal(() -> new SslClosedEngineException("the TLS output has been shut down"));
        }
        if (connection.phase == Phase.CLEARTEXT) {
            connection.phase = Phase.WAITING;
        }
    }

    private void beginClose() {
        if (!isClosing()) {
            goal = Goal.CLOSE;
            clock.start();
            connection.writes.seal(ClosedChannelException::new);
            beginShutdown();
        }
    }

    private boolean allowsHalfClosure() {
        return connection.settings.allowHalfClosure
                || Boolean.TRUE.equals(ctx.channel().config().getOption(ChannelOption.ALLOW_HALF_CLOSURE));
    }

    /** The handler has left the pipeline. If the transport's input has ended, that is still to be told. */
    void passOnEndOfInput() {
        if (connection.input.endedInPlaceOfClose()) {
            ctx.close();
        } else if (connection.input.hasEnded()
                && !inputShutdownFired
                && ctx.channel().isActive()) {
            fireInputShutdown();
        }
    }

    private void fireInputShutdown() {
        inputShutdownFired = true;
        ctx.fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
        ctx.fireUserEventTriggered(ChannelInputShutdownReadComplete.INSTANCE);
    }

    private static SSLException peerClosed() {
        return new SslClosedEngineException("the peer has closed TLS");
    }
}
