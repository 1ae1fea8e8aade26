package dev.biopair.netty;

import io.netty.channel.Channel;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.nio.channels.ClosedChannelException;
import java.util.function.Consumer;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/** The timeout, the checks and the result of the handshake under way: the opening one, or a renegotiation. */
final class Handshakes {
    /** Runs after each handshake, and throws to refuse the peer. */
    interface Check {
        void run() throws Exception;
    }

    private final Connection connection;
    private final Check check;
    private final Consumer<Throwable> onTimeout;
    private final Deadline deadline;
    private boolean underWay;
    private @Nullable Promise<Channel> renegotiation;
    private @Nullable Throwable transportError;

    Handshakes(Connection connection, Check check, Consumer<Throwable> onTimeout) {
        this.connection = connection;
        this.check = check;
        this.onTimeout = onTimeout;
        this.deadline = new Deadline(connection.ctx::executor);
    }

    boolean isUnderWay() {
        return underWay;
    }

    void begin() {
        underWay = true;
        if (connection.outcomes.handshake.isDone()) {
            renegotiation = connection.ctx.executor().newPromise();
        }
        long millis = connection.settings.handshakeTimeoutMillis;
        deadline.start(millis, () -> onTimeout.accept(StockExceptions.handshakeTimeout(millis)));
    }

    /** Lets the promise follow a handshake that has yet to end, and returns whether there is one. */
    boolean join(Promise<Channel> promise) {
        Future<Channel> current = renegotiation != null ? renegotiation : connection.outcomes.handshake;
        if (current.isDone()) {
            return false;
        }
        Promises.relay(current, promise);
        return true;
    }

    void check() throws Exception {
        check.run();
    }

    /** A null cause is success. Only the opening handshake is told as an event. */
    void end(@Nullable Throwable cause) {
        underWay = false;
        transportError = null;
        deadline.cancel();
        Promise<Channel> later = renegotiation;
        renegotiation = null;
        if (later == null) {
            connection.outcomes.handshakeEnded(connection.ctx, cause);
        } else if (cause == null) {
            later.trySuccess(connection.ctx.channel());
        } else {
            later.tryFailure(cause);
        }
    }

    /** Keeps what the transport or a framing codec reported, in case a close follows. */
    void noteTransportError(Throwable cause) {
        if (underWay && transportError == null) {
            transportError = cause;
        }
    }

    boolean sawTransportError() {
        return transportError != null;
    }

    /** The best account of why the channel closed. */
    Throwable causeOfClose() {
        if (transportError != null) {
            return transportError;
        }
        ClosedChannelException closed = new StacklessClosedChannelException();
        if (underWay) {
            closed.addSuppressed(new SSLHandshakeException("the connection closed during the handshake"));
        }
        return closed;
    }
}
