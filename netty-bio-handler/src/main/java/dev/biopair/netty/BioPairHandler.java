package dev.biopair.netty;

import static dev.biopair.netty.OptionValues.millis;
import static dev.biopair.netty.OptionValues.positive;
import static java.util.Objects.requireNonNull;

import dev.biopair.Bio;
import dev.biopair.BioFilter;
import dev.biopair.TlsEndpoint;
import dev.biopair.TlsFilter;
import dev.biopair.TlsSession;
import dev.biopair.TruncationException;
import dev.biopair.netty.internal.compat.EngineSupport;
import dev.biopair.netty.internal.compat.NettyVersion;
import dev.biopair.netty.internal.compat.ResumptionCheck;
import dev.biopair.netty.internal.config.Option;
import dev.biopair.netty.internal.config.Options;
import dev.biopair.netty.internal.config.Policy;
import dev.biopair.netty.internal.ending.Event;
import dev.biopair.netty.internal.ending.Outcomes;
import dev.biopair.netty.internal.pump.Dispatch;
import dev.biopair.netty.internal.pump.Pump;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOption;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.ChannelPromise;
import io.netty.channel.FileRegion;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.ssl.ResumableX509ExtendedTrustManager;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Supplier;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * TLS, or any other {@link BioFilter}, for a channel. The filter sits on the internal half of a BIO pair, and this
 * handler moves bytes between the network half and the transport. It always flushes the network half before it waits
 * for input.
 *
 * <pre>{@code
 * pipeline.addLast(BioPairHandler.tlsServer(sslContext).build());
 * pipeline.addLast(BioPairHandler.tlsClient(sslContext, host, port).build());
 * }</pre>
 *
 * <p>It can be added before or after the channel is active, and holds writes until the handshake ends. It fires one
 * {@link SslHandshakeCompletionEvent}, before the first plaintext, and one {@link SslCloseCompletionEvent}, which is a
 * success only if the peer sent close_notify.
 *
 * <p><b>Buffers.</b> It takes {@link ByteBuf} and {@link FileRegion} writes and releases them; any other message is
 * failed. It changes neither the bytes nor the indices of a buffer that anyone else can see. The next handler owns each
 * plaintext buffer, which may be the pooled one that its record came in. The handler owns its filter and engine, and
 * releases them when it ends.
 *
 * <p><b>Threads.</b> Any thread may call the public methods that are not pipeline callbacks. One handler serves one
 * channel, once. {@link #shutdownOutput()}, {@link #stop()} and {@link #detach()} act here and do not travel through
 * the pipeline, so they overtake a write that a handler above has queued, as {@code ChunkedWriteHandler} does. Call them
 * from that write's listener: after {@code detach()} it would leave in clear.
 */
public final class BioPairHandler extends PumpedHandler {
    private final BioFilter filter;
    private final Options options;
    private final Outcomes outcomes = new Outcomes();
    private PeerChecks checks;
    private volatile @Nullable TlsSession session;

    private @Nullable BioPairSslHandler adapter;

    private BioPairHandler(BioFilter filter, Options options, PeerChecks checks) {
        this.filter = filter;
        this.options = options;
        this.checks = checks;
    }

    /**
     * Starts building a TLS server.
     *
     * @param sslContext a server context; stays the caller's
     * @return a builder that makes a new engine for each handler
     */
    public static Builder tlsServer(SslContext sslContext) {
        return new Builder(FilterSource.server(sslContext), null);
    }

    /**
     * Starts building a TLS server on an engine, which is put in server mode.
     *
     * @param engine configured, with its handshake not begun; the handler's once that is built
     * @return a builder for one handler
     */
    public static Builder tlsServer(SSLEngine engine) {
        engine.setUseClientMode(false);
        return forFilter(new TlsFilter(engine));
    }

    /**
     * Starts building a TLS client, which verifies that the server's certificate names the host.
     *
     * @param sslContext a client context; stays the caller's
     * @param host the server's name or IP address, also used for SNI and to find a session to resume
     * @param port the server's port
     * @return a builder that makes a new engine for each handler
     */
    public static Builder tlsClient(SslContext sslContext, String host, int port) {
        return new Builder(FilterSource.client(sslContext, host, port), true);
    }

    /**
     * Starts building a TLS client on an engine, which is put in client mode. If the engine was made for a peer host,
     * the handler verifies that name.
     *
     * @param engine configured, with its handshake not begun; the handler's once that is built
     * @return a builder for one handler
     */
    public static Builder tlsClient(SSLEngine engine) {
        engine.setUseClientMode(true);
        return new Builder(FilterSource.once(new TlsFilter(engine)), engine.getPeerHost() == null ? null : true);
    }

    /**
     * Starts building a handler for any filter. Options that are about TLS apply only to a {@link TlsEndpoint}, and with any other filter a check
     * of the peer makes {@link Builder#build()} fail.
     *
     * @param filter not yet attached; the handler's once that is built
     * @return a builder for one handler
     */
    public static Builder forFilter(BioFilter filter) {
        return new Builder(FilterSource.once(filter), null);
    }

    /**
     * Finds the first handler in a pipeline, whether it is there itself or as its {@link #asSslHandler() adapter}.
     *
     * @param pipeline the pipeline to search
     * @return the handler nearest to the transport, or null if there is none
     */
    public static @Nullable BioPairHandler find(ChannelPipeline pipeline) {
        for (Map.Entry<String, ChannelHandler> entry : pipeline) {
            if (entry.getValue() instanceof BioPairHandler handler) {
                return handler;
            }
            if (entry.getValue() instanceof BioPairSslHandler sslHandler) {
                return sslHandler.handler();
            }
        }
        return null;
    }

    /** {@return the result of the opening handshake} It exists before the handler is added. */
    public Future<Channel> handshakeFuture() {
        return outcomes.handshake();
    }

    /**
     * {@return the end of the peer's data} It succeeds on close_notify, and fails on any other end: with a
     * {@link TruncationException} if the transport ended first.
     */
    public Future<Channel> sslCloseFuture() {
        return outcomes.peerClose();
    }

    /** {@return what the last handshake agreed on} It is null until one has succeeded, and for a filter that is not TLS. It stays valid after the close. */
    public @Nullable TlsSession session() {
        return session;
    }

    /**
     * Derives keys from the connection's secrets: see {@link TlsEndpoint#exportKeyingMaterial}.
     *
     * @param label says what the keys are for
     * @param context null for none
     * @param length at least 1
     * @return a new array of that length, which is the same at both ends
     * @throws UnsupportedOperationException unless the engine is Conscrypt, or the JDK's from JDK 25 on
     * @throws IllegalStateException if no handshake has succeeded
     * @throws SSLException if the keys cannot be had for this connection
     */
    public byte[] exportKeyingMaterial(String label, byte @Nullable [] context, int length) throws SSLException {
        return established().exportKeyingMaterial(label, context, length);
    }

    /**
     * Gives a channel binding: see {@link TlsEndpoint#channelBinding}.
     *
     * @param type {@code "tls-exporter"} or {@code "tls-server-end-point"}
     * @return a new array, which is the same at both ends
     * @throws IllegalStateException if no handshake has succeeded
     * @throws SSLException if the binding is not defined for this connection
     */
    public byte[] channelBinding(String type) throws SSLException {
        return established().channelBinding(type);
    }

    /** {@return whether this is the client's end} The filter must be TLS. */
    public boolean isClient() {
        return tls().isClient();
    }

    /**
     * {@return the engine} Do not wrap, unwrap or close it.
     *
     * @throws IllegalStateException if the filter is not TLS on an engine
     */
    public SSLEngine engine() {
        SSLEngine engine = tls().engine();
        if (engine == null) {
            throw new IllegalStateException("this handler's filter has no SSLEngine: use session()");
        }
        return engine;
    }

    /** {@return the protocol that ALPN chose, or null if none was chosen or the handshake is not complete} */
    public @Nullable String applicationProtocol() {
        TlsSession agreed = session;
        return agreed == null ? null : agreed.applicationProtocol();
    }

    /** {@return a snapshot of the counters} Taken off the event loop, its values may lag a little, and be from slightly different moments. */
    public Counters counters() {
        return isAdded() ? new Counters(pump().counters()) : Counters.NONE;
    }

    /** {@return whether several records may be delivered as one buffer} A codec that needs one at a time must refuse that. */
    public boolean mergesReads() {
        return options.get(Option.MERGE_READS);
    }

    /** {@return the most plaintext that an outgoing record holds} The filter must be TLS. */
    public int maxRecordSize() {
        return tls().maxRecordSize();
    }

    /**
     * Changes the most plaintext that an outgoing record holds, from the next record on.
     *
     * @param size from 1 to 16,384
     * @throws IllegalStateException if the filter is not TLS
     */
    public void setMaxRecordSize(int size) {
        tls().setMaxRecordSize(size);
    }

    /**
     * Lets a reply follow the peer's close_notify, under TLS 1.2 too. From now on that alert fires
     * {@link ChannelInputShutdownEvent}, and ours is sent only by {@link #shutdownOutput()} or a close. An engine that cannot
     * write after it, such as the JDK's under TLS 1.2, is not given it until the reply has ended or paused for 2 seconds, or
     * the peer has ended TCP too. Later writes then fail. A socket also needs {@link HalfClosure#allow}.
     */
    public void replyAfterCloseNotify() {
        if (filter instanceof TlsEndpoint tls) {
            tls.allowTls12HalfClose();
        }
        makePumpReplyAfterClose();
    }

    /**
     * Flushes, sends all data, then close_notify. Reading goes on, and later writes fail. The channel closes when the
     * peer has ended too.
     *
     * @return completes when close_notify is written
     * @throws IllegalStateException if the handler has not been added
     */
    public ChannelFuture shutdownOutput() {
        return behindWrites(Event.SHUTDOWN, context().newPromise());
    }

    /**
     * Ends TLS and keeps the channel. It flushes, sends all data and close_notify, delivers data until the peer's
     * close_notify, and leaves the pipeline. Writes fail until then. If the peer does not answer within the close
     * timeout, the channel is closed.
     *
     * @return completes once the handler has left, and before the cleartext that followed is passed on
     * @throws IllegalStateException if the handler has not been added
     */
    public ChannelFuture stop() {
        return behindWrites(Event.STOP, context().newPromise());
    }

    /**
     * Leaves the pipeline with no close_notify. Buffers already written still leave encrypted, nothing further is decrypted,
     * and unread input is passed on as it came. On the event loop it takes effect at once (unless a handler above has another executor), so a call from
     * {@code channelRead} makes that record the last, and the next write goes out in clear.
     *
     * @return completes once the handler has left, and before the unread input is passed on
     * @throws IllegalStateException if the handler has not been added
     */
    public ChannelFuture detach() {
        return behindWrites(Event.DETACH, context().newPromise());
    }

    /**
     * Closes the channel at once, with no close_notify, so that the peer sees a cut and not a clean end. Writes that
     * have not left fail.
     *
     * @return completes when the channel is closed
     * @throws IllegalStateException if the handler has not been added
     */
    public ChannelFuture abort() {
        ChannelPromise promise = context().newPromise();
        Dispatch.now(context(), promise, () -> pump().call(Event.ABORT, false, promise));
        return promise;
    }

    /**
     * Updates the keys under TLS 1.3. Under TLS 1.2 it renegotiates, if {@link Builder#allowRenegotiation} is set.
     * Only the JDK's engine can begin either; with another the future fails and the connection goes on.
     *
     * @return completes when the key update is under way, or the handshake has ended
     * @throws IllegalStateException if the handler has not been added, or the filter is not TLS
     */
    public Future<Channel> renegotiate() {
        return renegotiate(context().executor().newPromise());
    }

    /**
     * Gives an {@link SslHandler} to put in the pipeline in this handler's place, for code that looks for one.
     * It has {@code SslHandler}'s defaults: see {@link Builder#sslHandlerDefaults}.
     *
     * @return the same adapter on every call
     * @throws IllegalStateException if the filter is not TLS
     */
    public synchronized BioPairSslHandler asSslHandler() {
        if (adapter == null) {
            adapter = new BioPairSslHandler(this, options);
        }
        return adapter;
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        added(ctx, options.handlerPolicy());
    }

    /** The adapter has a policy of its own, so that merely making one changes nothing. */
    void added(ChannelHandlerContext ctx, Supplier<Policy> policy) {
        start(ctx, () -> new Pump(ctx, filter, policy, this::checkSession, outcomes));
    }

    PeerChecks checks() {
        return checks;
    }

    Future<Channel> renegotiate(Promise<Channel> promise) {
        TlsEndpoint tls = tls();
        Dispatch.now(context(), promise, () -> pump().renegotiate(tls, promise));
        return promise;
    }

    private void checkSession() throws Exception {
        if (!(filter instanceof TlsEndpoint tls)) {
            return;
        }
        TlsSession accepted = session;
        TlsSession agreed = EngineSupport.withApplicationProtocol(
                requireNonNull(tls.session(), "the filter has no session"), tls.engine());
        // A check may ask this handler for the session, or for keys.
        session = agreed;
        try {
            checks.run(agreed, tls.engine());
            accepted = agreed;
        } finally {
            session = accepted;
        }
        if (agreed.protocol().equals("TLSv1.3")) {
            // TLS 1.3 has no further handshake, so an idle connection need not keep its checks.
            checks = PeerChecks.NONE;
        }
    }

    private TlsEndpoint established() {
        TlsEndpoint tls = tls();
        if (session == null) {
            throw new IllegalStateException("no handshake has succeeded");
        }
        return tls;
    }

    TlsEndpoint tls() {
        if (filter instanceof TlsEndpoint tls) {
            return tls;
        }
        throw new IllegalStateException("this handler's filter is not TLS");
    }

    /**
     * The options of a handler. One thread configures a builder. One that was made from an {@link SslContext} can then
     * build for many channels, on any thread.
     */
    public static final class Builder {
        private final FilterSource source;
        private Options options = Options.NONE;
        private @Nullable Boolean verifyHostName;
        private final List<PeerChecks.Check> checks = new ArrayList<>();
        private boolean callResumableTrustManager = true;

        /** Kept as actions, so that an option left alone stays as a caller's own filter has it. */
        private Consumer<TlsEndpoint> tlsOptions = tls -> {};

        Builder(FilterSource source, @Nullable Boolean verifyHostName) {
            this.source = source;
            this.verifyHostName = verifyHostName;
        }

        /**
         * Sets the size of the pair in each direction. Any size works; the default of 17,408 holds one full record.
         *
         * @param bytes at least 1, or 0 for the default
         * @return this builder
         */
        public Builder bufferSize(int bytes) {
            return set(Option.BUFFER_SIZE, bytes == 0 ? Bio.DEFAULT_BUFFER_SIZE : positive(bytes, "bufferSize"));
        }

        /**
         * Runs the engine's delegated tasks, such as checking a certificate, off the event loop.
         *
         * @param executor stays the caller's; if it rejects a task the handshake fails
         * @return this builder
         */
        public Builder taskExecutor(Executor executor) {
            return set(Option.TASK_EXECUTOR, requireNonNull(executor, "executor"));
        }

        /**
         * Limits each handshake. The default is 10 seconds.
         *
         * @param timeout zero for no limit
         * @return this builder
         */
        public Builder handshakeTimeout(Duration timeout) {
            return set(Option.HANDSHAKE_TIMEOUT, millis(timeout, "handshakeTimeout"));
        }

        /**
         * Limits how long a close or a {@link #stop()} waits for a peer that makes no progress. Each completed write
         * restarts it. The default is 10 seconds.
         *
         * @param timeout zero for no limit
         * @return this builder
         */
        public Builder closeTimeout(Duration timeout) {
            return set(Option.CLOSE_TIMEOUT, millis(timeout, "closeTimeout"));
        }

        /**
         * Limits a close or a {@link #stop()} in all, however steadily the peer reads. The default is 10 minutes, unless
         * the {@link #closeTimeout} is longer or off.
         *
         * @param timeout zero for no limit
         * @return this builder
         */
        public Builder totalCloseTimeout(Duration timeout) {
            return set(Option.TOTAL_CLOSE_TIMEOUT, millis(timeout, "totalCloseTimeout"));
        }

        /**
         * Sets how long a closing socket waits for a silent peer to end too. The wait keeps unread input from resetting
         * the connection. It never exceeds the close timeout or 8 MiB of input, and after an alert it never exceeds this
         * time. With {@code SO_LINGER} set to 0 there is none. The default is 2 seconds.
         *
         * @param timeout zero to close as soon as close_notify is written
         * @return this builder
         */
        public Builder lingerTimeout(Duration timeout) {
            return set(Option.LINGER_TIMEOUT, millis(timeout, "lingerTimeout")).set(Option.ALWAYS_LINGER, true);
        }

        /**
         * Turns a client's check of the server's name on or off. Off, any certificate that the context trusts is
         * accepted for any server.
         *
         * @param verify whether the certificate must name the host
         * @return this builder
         */
        public Builder verifyHostName(boolean verify) {
            verifyHostName = verify;
            return this;
        }

        /**
         * Adds a check of the peer after each full or resumed handshake. Every check that was added must pass, as must
         * those of a {@link BioPairSslContext} that the engine comes from.
         *
         * @param check runs on the event loop, before queued writes leave
         * @return this builder
         */
        public Builder peerCheck(PeerCheck check) {
            checks.add(new PeerChecks.Check(requireNonNull(check, "check"), null));
            return this;
        }

        /**
         * As {@link #peerCheck}, for a check that needs the engine.
         *
         * @param check runs on the event loop, before queued writes leave
         * @return this builder
         */
        public Builder sessionCheck(SessionCheck check) {
            checks.add(new PeerChecks.Check(null, requireNonNull(check, "check")));
            return this;
        }

        /**
         * Sets whether a context's {@link ResumableX509ExtendedTrustManager} is called on resumed sessions, as it is by
         * default. That takes reflective access to {@code io.netty.handler.ssl}. Without it, as on the module path with
         * no {@code --add-opens}, such a trust manager cannot be detected, and {@link #build()} refuses every context
         * until this is turned off. A handler built on a bare {@link SSLEngine} never calls it; use a
         * {@link #sessionCheck} there.
         *
         * @param call false if the context has no such trust manager, or a session check does its work
         * @return this builder
         */
        public Builder callResumableTrustManager(boolean call) {
            callResumableTrustManager = call;
            return this;
        }

        /**
         * Sets the most plaintext that an outgoing record holds. The default is 16,384.
         *
         * @param bytes from 1 to 16,384
         * @return this builder
         */
        public Builder maxRecordSize(int bytes) {
            if (positive(bytes, "maxRecordSize") > TlsFilter.MAX_RECORD_SIZE) {
                throw new IllegalArgumentException("maxRecordSize: " + bytes + " (expected: at most 16384)");
            }
            return set(Option.MAX_RECORD_SIZE, bytes).tlsOption(tls -> tls.setMaxRecordSize(bytes));
        }

        /**
         * Sets whether small writes that are flushed together share a record, as they do by default.
         *
         * @param merge false to start a record with each write
         * @return this builder
         */
        public Builder mergeWrites(boolean merge) {
            return set(Option.MERGE_WRITES, merge);
        }

        /**
         * Sets whether the records of one read are decrypted into one buffer and delivered together. That is faster for small
         * records and large bodies. By default each record is delivered by itself, so that {@link #detach()} can stop after any
         * record; with this option it takes effect between deliveries.
         *
         * @param merge whether to merge them
         * @return this builder
         */
        public Builder mergeReads(boolean merge) {
            return set(Option.MERGE_READS, merge);
        }

        /**
         * Sets when flushed writes are encrypted and sent. The default is {@link FlushMode#PER_READ} for the handler, and
         * {@link FlushMode#IMMEDIATE} for the adapter.
         *
         * @param mode the mode
         * @return this builder
         */
        public Builder flushMode(FlushMode mode) {
            return set(Option.FLUSH_MODE, requireNonNull(mode, "mode"));
        }

        /**
         * Chooses between two {@linkplain #flushMode flush modes}.
         *
         * @param batch true for {@link FlushMode#PER_READ}, false for {@link FlushMode#IMMEDIATE}
         * @return this builder
         */
        public Builder batchFlushes(boolean batch) {
            return flushMode(batch ? FlushMode.PER_READ : FlushMode.IMMEDIATE);
        }

        /**
         * Strict mode: a transport that ends between records without close_notify raises a {@link TruncationException}
         * in the pipeline. By default only the close event tells it from a clean end.
         *
         * @param require whether close_notify is required
         * @return this builder
         */
        public Builder requireCloseNotify(boolean require) {
            return set(Option.ON_TRUNCATION, require ? Policy.Truncation.RAISE : null);
        }

        /**
         * Allows a half-close on a channel that has no {@link ChannelOption#ALLOW_HALF_CLOSURE}, such as a local one: the
         * peer's TLS 1.3 close_notify fires {@link ChannelInputShutdownEvent}, and writing goes on. On a socket set the
         * channel's option instead, since without it the peer's FIN still closes the channel.
         *
         * @param allow whether to allow it whatever the channel's option says
         * @return this builder
         */
        public Builder allowHalfClosure(boolean allow) {
            return set(Option.ON_PEER_CLOSE, allow ? Policy.PeerClose.HALF_CLOSE : null);
        }

        /**
         * Allows TLS 1.2 renegotiation by either side. By default the peer's attempt closes the connection.
         *
         * @param allow whether to allow it
         * @return this builder
         */
        public Builder allowRenegotiation(boolean allow) {
            return set(Option.ALLOW_RENEGOTIATION, allow).tlsOption(tls -> tls.setRenegotiationAllowed(allow));
        }

        /**
         * Sets whether the {@linkplain #asSslHandler() adapter} behaves as {@link SslHandler} does wherever no other
         * option is set, as it does by default. It changes nothing for a handler that is added by itself.
         *
         * @param asSslHandler false to give the adapter the handler's own defaults and guarantees
         * @return this builder
         */
        public Builder sslHandlerDefaults(boolean asSslHandler) {
            return set(Option.SSL_HANDLER_DEFAULTS, asSslHandler);
        }

        /**
         * Sends what is written up to the first flush in clear, and only then starts TLS: for the answer to a STARTTLS
         * command.
         *
         * @param startTls whether the first flush is in clear
         * @return this builder
         */
        public Builder startTls(boolean startTls) {
            return set(Option.START_TLS, startTls);
        }

        /**
         * Limits what the peer may send in one handshake. The default is 256 KiB.
         *
         * @param bytes at least 1
         * @return this builder
         */
        public Builder maxHandshakeBytes(int bytes) {
            positive(bytes, "maxHandshakeBytes");
            return tlsOption(tls -> tls.setMaxHandshakeBytes(bytes));
        }

        /**
         * Limits a burst of records without data, such as empty ones and key updates. The default is 32. Session tickets and
         * isolated records each count as 1/32 of a record. The count starts anew when data moves, and each second.
         *
         * @param records at least 1
         * @return this builder
         */
        public Builder maxEmptyRecords(int records) {
            positive(records, "maxEmptyRecords");
            return tlsOption(tls -> tls.setMaxEmptyRecords(records));
        }

        /**
         * Limits the input that arrives while none can be processed, as when a task runs. At half the limit the handler
         * pauses reading until it can go on. Input that a pause cannot hold back may exceed the limit by 64 MiB. The
         * default is 256 KiB.
         *
         * @param bytes at least 1
         * @return this builder
         */
        public Builder maxHeldInput(int bytes) {
            return set(Option.MAX_HELD_INPUT, positive(bytes, "maxHeldInput"));
        }

        /**
         * Limits unwritten replies, such as key updates, that are owed to a peer that does not read. The default is 64
         * KiB.
         *
         * @param bytes at least 1
         * @return this builder
         */
        public Builder maxPendingReplies(int bytes) {
            return set(Option.MAX_PENDING_REPLIES, positive(bytes, "maxPendingReplies"));
        }

        /**
         * Builds a handler. Add it to a pipeline: that is what releases a native engine in the end.
         *
         * @return a handler for one channel
         * @throws IllegalStateException if a check of the peer was asked for and cannot be applied to the filter; on a second
         *     call, if the builder was made from an engine or a filter; or as {@link #callResumableTrustManager} says
         */
        public BioPairHandler build() {
            checkUsable();
            FilterSource.Made made = source.create();
            BioFilter filter = made.filter();
            PeerChecks all = made.checks().with(callResumableTrustManager, checks);
            if (filter instanceof TlsEndpoint tls) {
                if (all.needEngine() && tls.engine() == null) {
                    throw new IllegalStateException(
                            "a sessionCheck needs an SSLEngine, which this filter lacks: use peerCheck");
                }
                tlsOptions.accept(tls);
                if (verifyHostName != null && tls.isClient()) {
                    tls.setVerifyHostName(verifyHostName);
                }
            } else if (addsChecks()) {
                throw new IllegalStateException("the peer cannot be checked, since this filter is not a TlsEndpoint: "
                        + filter.getClass().getName());
            }
            return new BioPairHandler(filter, options, all);
        }

        void checkUsable() {
            NettyVersion.requireSupported();
            if (callResumableTrustManager && source.usesContext()) {
                ResumptionCheck.requireAvailable();
            }
        }

        @Nullable
        Long handshakeTimeoutMillis() {
            return options.has(Option.HANDSHAKE_TIMEOUT) ? options.get(Option.HANDSHAKE_TIMEOUT) : null;
        }

        boolean addsChecks() {
            return !checks.isEmpty() || Boolean.TRUE.equals(verifyHostName);
        }

        private <T> Builder set(Option<T> option, @Nullable T value) {
            options = options.with(option, value);
            return this;
        }

        private Builder tlsOption(Consumer<TlsEndpoint> option) {
            tlsOptions = tlsOptions.andThen(option);
            return this;
        }
    }
}
