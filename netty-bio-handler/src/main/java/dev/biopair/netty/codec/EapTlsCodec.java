package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.internal.eap.EapConversation;
import dev.biopair.netty.codec.internal.eap.EapInnerHandler;
import dev.biopair.netty.codec.internal.eap.EapPacket;
import dev.biopair.netty.codec.internal.eap.EapPeerConversation;
import dev.biopair.netty.codec.internal.eap.EapServerConversation;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.net.ProtocolException;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Runs EAP-TLS (RFC 5216 and RFC 9190) as the server or as the peer. Add it just before the TLS handler.
 *
 * <pre>{@code
 * EapTlsCodec eap = EapTlsCodec.server().build();
 * pipeline.addLast(eap, BioPairHandler.tlsServer(contextThatRequiresClientCertificates).build());
 * eap.resultFuture().addListener(result -> ...);
 * }</pre>
 *
 * <p>It reads EAP packets, with no padding between them, and writes each as one buffer. It does the identity exchange,
 * fragments and their acknowledgements, retransmission, TLS 1.3's success byte, and Success or Failure. A duplicate
 * never reaches TLS. The channel carries no application data: such writes fail.
 *
 * <p>Only {@link #resultFuture()} says that the other side is authenticated. To refuse a peer, use a
 * {@link BioPairHandler.Builder#sessionCheck}, or close the channel on the {@link SslHandshakeCompletionEvent}. A failure
 * closes the channel, once any alert has been delivered; a success leaves it open. {@link EapTlsKeys} gives the keys.
 *
 * <p>{@link FramingCodec} says who owns the buffers, and what a bad packet does. Any thread may call
 * {@link #resultFuture()} and {@link #identity()}.
 */
public final class EapTlsCodec extends FramingCodec {
    private final EapConversation conversation;
    private final Control control = new Control();
    private final long retransmitNanos;
    private final Duration timeout;
    private final boolean allowAnonymousPeer;
    private volatile @Nullable ChannelHandlerContext context;
    private volatile @Nullable Promise<Channel> result;
    private @Nullable Throwable denial;
    private @Nullable ChannelPromise pendingClose;
    private @Nullable Runnable beforeNextTurn;
    private @Nullable Future<?> deadline;
    private @Nullable Future<?> retransmission;
    private @Nullable Future<?> lastWrite;
    private boolean innerHandlerAdded;
    private boolean turnScheduled;
    private boolean takingTurn;

    private EapTlsCodec(Builder builder) {
        super(builder.maxPacketSize - EapPacket.MAX_OVERHEAD);
        conversation = builder.peerIdentity == null
                ? new EapServerConversation(builder.maxMessageSize, !builder.backend)
                : new EapPeerConversation(builder.maxMessageSize, builder.peerIdentity);
        boolean retransmits = builder.peerIdentity == null && !builder.backend;
        retransmitNanos = retransmits ? TimeUnit.NANOSECONDS.convert(builder.retransmitInterval) : 0;
        timeout = builder.timeout;
        allowAnonymousPeer = builder.allowAnonymousPeer;
    }

    /** {@return a builder for a server that faces the peer} It asks for the identity, and repeats unanswered Requests. */
    public static Builder server() {
        return new Builder(null, false);
    }

    /**
     * {@return a builder for a server behind an authenticator, as with RADIUS} It waits for the Identity Response, and
     * leaves retransmission to the authenticator.
     */
    public static Builder backendServer() {
        return new Builder(null, true);
    }

    /**
     * Starts building a peer, which is the TLS client.
     *
     * @param identity what it answers an Identity Request with, in clear
     * @return a builder
     */
    public static Builder peer(String identity) {
        return new Builder(requireNonNull(identity, "identity"), false);
    }

    /**
     * {@return the result of the conversation} It succeeds when EAP-Success has been written, or read and found due.
     *
     * @throws IllegalStateException if the codec has not been added
     */
    public Future<Channel> resultFuture() {
        return result();
    }

    /**
     * {@return the name that the peer gave, or null before it has} Nothing proves it: authorize by the certificate, and
     * escape this before logging it.
     */
    public @Nullable String identity() {
        return conversation.identity();
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        context = ctx;
        Promise<Channel> promise = ctx.executor().newPromise();
        promise.setUncancellable();
        result = promise;
        begin(ctx);
    }

    @Override
    public void channelActive(ChannelHandlerContext ctx) {
        begin(ctx);
        ctx.fireChannelActive();
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        addInnerHandler(ctx);
        super.channelRead(ctx, message);
        control.takeTurnSoon();
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        super.flush(ctx);
        control.takeTurnSoon();
    }

    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        control.deny(new ClosedChannelException());
        if (connectionFailure() != null
                || conversation.isDecided()
                || pendingClose != null
                || !ctx.channel().isActive()) {
            closeNow(ctx, promise);
        } else {
            pendingClose = promise;
        }
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        super.channelInactive(ctx);
        abandon(ctx);
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        super.handlerRemoved(ctx);
        abandon(ctx);
    }

    @Override
    protected ByteBuf encodeFrame(ByteBufAllocator allocator, ByteBuf payload, int remaining) {
        return conversation.sendTls(payload, remaining).encode(allocator);
    }

    @Override
    protected @Nullable ByteBuf decodeFrame(ByteBuf in) throws EapException {
        try {
            return conversation.read(in);
        } catch (ProtocolException refusal) {
            throw new EapException(requireNonNull(refusal.getMessage()));
        }
    }

    @Override
    protected boolean maySendFrame() {
        return takingTurn && conversation.maySendTls();
    }

    private void sending(ChannelFuture frame) {
        lastWrite = frame;
        frame.addListener(written -> {
            if (!written.isSuccess()) {
                control.refuse(written.cause());
            }
        });
    }

    private void begin(ChannelHandlerContext ctx) {
        if (deadline == null && ctx.channel().isActive()) {
            deadline = schedule(
                    ctx,
                    TimeUnit.NANOSECONDS.convert(timeout),
                    () -> control.refuse(new EapException("EAP-TLS did not end within " + timeout.toMillis() + "ms")));
            control.takeTurnSoon();
        }
    }

    /** The TLS handler is added after us, so it is looked for when the first packet arrives. */
    private void addInnerHandler(ChannelHandlerContext ctx) {
        if (innerHandlerAdded) {
            return;
        }
        innerHandlerAdded = true;
        ChannelHandlerContext tlsContext = TlsHandlers.contextAfter(ctx);
        if (tlsContext == null) {
            control.refuse(new IllegalStateException("no BioPairHandler comes after the EapTlsCodec"));
            return;
        }
        BioPairHandler tls = requireNonNull(TlsHandlers.unwrap(tlsContext.handler()));
        if (tls.engine().getUseClientMode() != (conversation instanceof EapPeerConversation)) {
            control.refuse(new IllegalStateException("an EAP server needs a TLS server, and an EAP peer a TLS client"));
        } else if (tls.handshakeFuture().isSuccess()) {
            control.refuse(new IllegalStateException("the TLS handshake had ended before EAP began"));
        } else {
            ctx.pipeline()
                    .addAfter(
                            tlsContext.name(),
                            null,
                            new EapInnerHandler(control, conversation, tls, allowAnonymousPeer));
        }
    }

    private void takeTurn(ChannelHandlerContext ctx) {
        Runnable action = beforeNextTurn;
        beforeNextTurn = null;
        if (action != null) {
            action.run();
        }
        turnScheduled = false;
        if (result().isDone() || connectionFailure() != null) {
            return;
        }
        try {
            speak(ctx);
        } catch (Throwable cause) {
            failConnection(ctx, cause);
            return;
        }
        if (conversation.isDecided()) {
            conclude(ctx);
        } else if (pendingClose != null && !conversation.isAlertUnderWay(hasFlushedBytes())) {
            closeNow(ctx, ctx.newPromise());
        } else if (!conversation.isOurTurn() && !ctx.channel().config().isAutoRead()) {
            ctx.read();
        }
    }

    private void speak(ChannelHandlerContext ctx) {
        if (conversation.takeRepeat()) {
            sendAgain(ctx);
        }
        if (!conversation.isOurTurn() || conversation.isDecided()) {
            return;
        }
        cancel(retransmission);
        EapPacket packet = conversation.sendOther(hasFlushedBytes());
        if (packet != null) {
            send(ctx, packet);
        } else if (hasFlushedBytes()) {
            takingTurn = true;
            sending(sendFlushedFrames(ctx));
            takingTurn = false;
        }
        retransmitLater(ctx);
    }

    private void retransmitLater(ChannelHandlerContext ctx) {
        if (retransmitNanos > 0 && !conversation.isOurTurn() && !conversation.isDecided() && !result().isDone()) {
            retransmission = schedule(ctx, retransmitNanos, () -> {
                if (!conversation.isOurTurn()) {
                    sendAgain(ctx);
                    retransmitLater(ctx);
                }
            });
        }
    }

    /** Does nothing while the last copy is unwritten, so that copies do not pile up for a peer that does not read. */
    private void sendAgain(ChannelHandlerContext ctx) {
        EapPacket last = conversation.lastSent();
        if (last != null && (lastWrite == null || lastWrite.isDone())) {
            send(ctx, last);
        }
    }

    private void send(ChannelHandlerContext ctx, EapPacket packet) {
        sending(ctx.writeAndFlush(packet.encode(ctx.alloc())));
    }

    private void conclude(ChannelHandlerContext ctx) {
        if (!conversation.hasSucceeded()) {
            control.deny(new EapException("the peer sent TLS data after the handshake"));
            closeNow(ctx, ctx.newPromise());
            return;
        }
        endOutput(ctx);
        requireNonNull(lastWrite).addListener(written -> {
            if (written.isSuccess()) {
                stopTimers();
                result().trySuccess(ctx.channel());
            }
        });
    }

    private void closeNow(ChannelHandlerContext ctx, ChannelPromise promise) {
        EapPacket failure = conversation.giveUp();
        if (failure != null) {
            ctx.writeAndFlush(failure.encode(ctx.alloc()));
        }
        super.close(ctx, promise);
        abandon(ctx);
    }

    private void abandon(ChannelHandlerContext ctx) {
        stopTimers();
        result().tryFailure(denial == null ? new ClosedChannelException() : denial);
        ChannelPromise promise = pendingClose;
        pendingClose = null;
        if (promise != null) {
            super.close(ctx, promise);
        }
    }

    private Promise<Channel> result() {
        Promise<Channel> promise = result;
        if (promise == null) {
            throw new IllegalStateException("the codec has not been added to the pipeline of a registered channel");
        }
        return promise;
    }

    private void stopTimers() {
        cancel(deadline);
        cancel(retransmission);
    }

    private static Future<?> schedule(ChannelHandlerContext ctx, long nanos, Runnable action) {
        return ctx.executor().schedule(action, nanos, TimeUnit.NANOSECONDS);
    }

    private static void cancel(@Nullable Future<?> timer) {
        if (timer != null) {
            timer.cancel(false);
        }
    }

    /** How the codec and the handler above TLS steer the conversation. A class apart, so that none of it is public. */
    private final class Control implements EapInnerHandler.Codec {
        /** The first cause is the result. */
        @Override
        public void deny(Throwable cause) {
            if (denial == null && !conversation.hasSucceeded()) {
                denial = requireNonNullElse(connectionFailure(), cause);
                conversation.deny();
                takeTurnSoon();
            }
        }

        @Override
        public void refuse(Throwable cause) {
            failConnection(requireNonNull(context), cause);
        }

        /** Not at once, since TLS may have more to add to the one packet that a turn allows. */
        @Override
        public void takeTurnSoon() {
            ChannelHandlerContext ctx = requireNonNull(context);
            if (!turnScheduled && !result().isDone() && ctx.channel().isActive()) {
                turnScheduled = true;
                ctx.executor().execute(() -> takeTurn(ctx));
            }
        }

        @Override
        public void beforeNextTurn(Runnable action) {
            beforeNextTurn = action;
        }

        @Override
        public Exception error(String message) {
            return new EapException(message);
        }
    }

    /** The options of a codec. One thread configures a builder, which can then build for many channels, on any thread. */
    public static final class Builder {
        private final @Nullable String peerIdentity;
        private final boolean backend;
        private int maxPacketSize = 1020;
        private int maxMessageSize = 64 * 1024;
        private Duration retransmitInterval = Duration.ofSeconds(3);
        private Duration timeout = Duration.ofSeconds(30);
        private boolean allowAnonymousPeer;

        Builder(@Nullable String peerIdentity, boolean backend) {
            this.peerIdentity = peerIdentity;
            this.backend = backend;
        }

        /**
         * Limits each packet that is sent, its header included. The default is 1,020, which every EAP link carries.
         *
         * @param bytes from 11 to 65,535
         * @return this builder
         */
        public Builder maxPacketSize(int bytes) {
            if (bytes <= EapPacket.MAX_OVERHEAD || bytes > 0xffff) {
                throw new IllegalArgumentException("maxPacketSize: " + bytes + " (expected: from 11 to 65535)");
            }
            maxPacketSize = bytes;
            return this;
        }

        /**
         * Limits a message that is joined from fragments. The default is 64 KiB.
         *
         * @param bytes at least 1
         * @return this builder
         */
        public Builder maxMessageSize(int bytes) {
            if (bytes < 1) {
                throw new IllegalArgumentException("maxMessageSize: " + bytes + " (expected: at least 1)");
            }
            maxMessageSize = bytes;
            return this;
        }

        /**
         * Sets how long a {@link EapTlsCodec#server()} waits before it repeats a Request. The default is 3 seconds.
         *
         * @param interval zero never to repeat, as on a reliable link
         * @return this builder
         */
        public Builder retransmitInterval(Duration interval) {
            if (interval.isNegative()) {
                throw new IllegalArgumentException("retransmitInterval: " + interval + " (expected: not negative)");
            }
            retransmitInterval = interval;
            return this;
        }

        /**
         * Limits the whole conversation. The default is 30 seconds. The TLS handler's handshake timeout applies too.
         *
         * @param timeout more than zero
         * @return this builder
         */
        public Builder timeout(Duration timeout) {
            if (timeout.isNegative() || timeout.isZero()) {
                throw new IllegalArgumentException("timeout: " + timeout + " (expected: more than zero)");
            }
            this.timeout = timeout;
            return this;
        }

        /**
         * Lets a server accept a peer that showed no certificate. By default such a peer gets EAP-Failure, so that a
         * context without client authentication cannot admit everybody.
         *
         * @param allow whether to allow it
         * @return this builder
         */
        public Builder allowAnonymousPeer(boolean allow) {
            allowAnonymousPeer = allow;
            return this;
        }

        /** {@return a codec for one channel} */
        public EapTlsCodec build() {
            if (peerIdentity != null && peerIdentity.getBytes(UTF_8).length + 5 > maxPacketSize) {
                throw new IllegalArgumentException("the identity does not fit in a packet of maxPacketSize");
            }
            return new EapTlsCodec(this);
        }
    }
}
