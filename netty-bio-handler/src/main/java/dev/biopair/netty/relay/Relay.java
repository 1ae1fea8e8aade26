package dev.biopair.netty.relay;

import static java.util.Objects.requireNonNull;

import io.netty.bootstrap.Bootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerAdapter;
import io.netty.channel.ChannelHandlerContext;
import io.netty.util.AsyncMapping;
import io.netty.util.Mapping;
import io.netty.util.concurrent.DefaultPromise;
import io.netty.util.concurrent.EventExecutor;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.ImmediateEventExecutor;
import io.netty.util.concurrent.Promise;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * The last handler of an accepted channel. It dials a target, and passes data and endings on in both directions.
 *
 * <pre>{@code
 * Bootstrap target = new Bootstrap().channel(NioSocketChannel.class).remoteAddress("127.0.0.1", 8080);
 * pipeline.addLast(BioPairHandler.tlsServer(context).build(), Relay.to(target));
 * }</pre>
 *
 * <p>It dials once the client's handshake has succeeded, or at once if there is no TLS. A clean end, which is
 * close_notify or a FIN in clear, is passed on as one behind all the data, and the other direction stays open. Anything
 * else is a <i>cut</i>, and is passed on as the data that came before it, then a reset with no close_notify. Closing
 * either channel yourself is a cut too.
 *
 * <p>The relay takes over the options {@code AUTO_READ}, {@code AUTO_CLOSE}, {@code ALLOW_HALF_CLOSURE} and
 * {@code SO_LINGER} of both channels.
 *
 * <p><b>Buffers.</b> It takes and releases every {@code ByteBuf} that reaches it, and any other message is a cut. It
 * stops reading from one peer while 128 KiB of memory wait for the other.
 *
 * <p><b>Threads.</b> One relay serves one channel, and runs on that channel's event loop. Set its options before it is
 * added to a pipeline. Any thread may call {@link #outcome()} and {@link #abort}.
 */
public final class Relay extends ChannelHandlerAdapter {
    private final Dialer dialer;
    private final Promise<RelayOutcome> outcome = new OutcomePromise();
    private Duration openTimeout = Duration.ofMinutes(1);
    private Duration idleTimeout = Duration.ofHours(1);
    private boolean allowMissingCloseNotify;
    private volatile @Nullable Connection connection;
    private volatile @Nullable Throwable abortCause;

    private Relay(Dialer dialer) {
        this.dialer = dialer;
    }

    /**
     * Makes a relay to one target.
     *
     * @param target has a channel type that suits the accepted channel's event loop, and a remote address. It needs no
     *     group. Its handler, if any, may add TLS or a framing. It is not changed, so many relays can share it
     * @return a handler for one channel
     */
    public static Relay to(Bootstrap target) {
        requireNonNull(target, "target");
        return to(accepted -> target);
    }

    /**
     * Makes a relay that chooses its target at once.
     *
     * @param router is given the accepted channel on its event loop, after the handshake, and returns a bootstrap as for
     *     {@link #to(Bootstrap)}. Null or an exception cuts the connection
     * @return a handler for one channel
     */
    public static Relay to(Mapping<? super Channel, ? extends @Nullable Bootstrap> router) {
        requireNonNull(router, "router");
        return to((accepted, choice) -> choice.setSuccess(router.map(accepted)));
    }

    /**
     * Makes a relay that chooses its target later. What the client sends meanwhile is kept.
     *
     * @param router is given the accepted channel on its event loop, after the handshake. Any thread may complete the
     *     future that it returns, with a bootstrap as for {@link #to(Bootstrap)}. Null or a failure cuts the connection
     * @return a handler for one channel
     */
    public static Relay to(AsyncMapping<? super Channel, Bootstrap> router) {
        return through(new BootstrapDialer(requireNonNull(router, "router")));
    }

    /**
     * Makes a relay whose target channel the caller opens, as when several addresses are to be tried.
     *
     * @param dialer opens the channel
     * @return a handler for one channel
     */
    public static Relay through(Dialer dialer) {
        return new Relay(requireNonNull(dialer, "dialer"));
    }

    /**
     * Limits the time from being added until both legs carry data: the handshakes, the choice of a target and the dial.
     * The default is one minute. The TLS handlers and the bootstrap keep their own, shorter limits.
     *
     * @param timeout zero for no limit
     * @return this relay
     */
    public Relay openTimeout(Duration timeout) {
        openTimeout = checkTimeout(timeout, "openTimeout");
        return this;
    }

    /**
     * Cuts a connection on which no data has moved either way for this long, at most a tenth later. The default is one
     * hour.
     *
     * @param timeout zero for no limit
     * @return this relay
     */
    public Relay idleTimeout(Duration timeout) {
        idleTimeout = checkTimeout(timeout, "idleTimeout");
        return this;
    }

    /**
     * Sets whether a FIN between two TLS records counts as a clean end. By default it is a cut, since anyone on the path
     * can fake it. Allow it only for a protocol that marks its own ends.
     *
     * @param allow whether close_notify may be missing
     * @return this relay
     */
    public Relay allowMissingCloseNotify(boolean allow) {
        checkNotAdded();
        allowMissingCloseNotify = allow;
        return this;
    }

    /** {@return how the connection ended} It succeeds once both channels are closed, and never fails. */
    public Future<RelayOutcome> outcome() {
        return outcome;
    }

    /**
     * Resets both peers now, whatever they have yet to get. A peer whose clean end has already been sent is closed
     * without a reset. It does nothing to a relay that has ended, and one that has not been added yet resets its client
     * when it is.
     *
     * @param cause becomes the outcome's cause, unless the connection was already cut
     * @return the {@linkplain #outcome() outcome}
     */
    public Future<RelayOutcome> abort(Throwable cause) {
        abortCause = requireNonNull(cause, "cause");
        Connection started = connection;
        if (started != null) {
            try {
                started.loop().execute(() -> started.abort(RelayOutcome.Ending.ABORTED, cause));
            } catch (RejectedExecutionException loopHasEnded) {
                // An event loop closes its channels when it ends.
            }
        }
        return outcome;
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        Connection started = new Connection(
                ctx.channel(),
                dialer,
                new Connection.Options(openTimeout, idleTimeout, allowMissingCloseNotify),
                outcome);
        connection = started;
        // After this handler, because that is where a decoder which was replaced by it sends the input that it held.
        ctx.pipeline().addAfter(ctx.name(), null, started.clientOpening());
        Throwable cause = abortCause;
        if (cause != null && started.loop().inEventLoop()) {
            // At once, so that no target is dialled.
            started.abort(RelayOutcome.Ending.ABORTED, cause);
        } else if (cause != null) {
            abort(cause);
        }
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        if (ctx.channel().isOpen()) {
            abort(new ClosedChannelException());
        }
    }

    private Duration checkTimeout(Duration timeout, String name) {
        checkNotAdded();
        if (requireNonNull(timeout, name).isNegative()) {
            throw new IllegalArgumentException(name + ": " + timeout + " (expected: zero or more)");
        }
        return timeout;
    }

    private void checkNotAdded() {
        if (connection != null) {
            throw new IllegalStateException("set a relay's options before it is added to a pipeline");
        }
    }

    /** Exists before the relay has an event loop. It cannot complete until then, so it needs none sooner. */
    private final class OutcomePromise extends DefaultPromise<RelayOutcome> {
        OutcomePromise() {
            setUncancellable();
        }

        @Override
        protected EventExecutor executor() {
            Connection started = connection;
            return started == null ? ImmediateEventExecutor.INSTANCE : started.loop();
        }

        @Override
        protected void checkDeadLock() {
            if (connection != null) {
                super.checkDeadLock();
            }
        }
    }
}
