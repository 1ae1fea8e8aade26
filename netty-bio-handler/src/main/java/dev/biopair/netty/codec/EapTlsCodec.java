package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.internal.eap.EapConversation;
import dev.biopair.netty.codec.internal.eap.EapExchange;
import dev.biopair.netty.codec.internal.eap.EapPacket;
import dev.biopair.netty.codec.internal.eap.EapPeerConversation;
import dev.biopair.netty.codec.internal.eap.EapServerConversation;
import dev.biopair.netty.codec.internal.eap.EapSettings;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.DuplexChannel;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.util.concurrent.Future;
import java.net.ProtocolException;
import java.time.Duration;
import javax.net.ssl.SSLException;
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
 * <p>Each buffer that it reads or writes is one EAP packet; see {@link Builder#byteStream} for sockets. It does the identity
 * exchange, fragments and their acknowledgements, retransmission, TLS 1.3's success byte, and Success or Failure. Padding
 * is ignored, and a stray, short or duplicate packet is discarded as RFC 3748 says. The channel carries no application
 * data: such writes fail.
 *
 * <p>Only {@link #resultFuture()} says that the other side is authenticated. To refuse a peer, use a
 * {@link BioPairHandler.Builder#sessionCheck}, or close the channel on the {@link SslHandshakeCompletionEvent}. A failure
 * closes the channel, once any alert has been delivered; a success leaves it open. {@link #exportKeys()} gives the keys.
 *
 * <p>{@link FramingCodec} says who owns the buffers, and what a bad packet does. Any thread may call
 * {@link #resultFuture()} and {@link #identity()}.
 */
public final class EapTlsCodec extends FramingCodec {
    private final EapSettings settings;
    private final EapConversation conversation;
    private volatile @Nullable EapExchange exchange;

    private EapTlsCodec(Builder builder) {
        super(builder.maxPacketSize - EapPacket.MAX_OVERHEAD);
        conversation = builder.peerIdentity == null
                ? new EapServerConversation(builder.maxMessageSize, !builder.backend)
                : new EapPeerConversation(builder.maxMessageSize, builder.peerIdentity);
        boolean retransmits = builder.peerIdentity == null && !builder.backend;
        settings = new EapSettings(
                builder.byteStream,
                builder.maxMessageSize,
                builder.maxDiscardedPackets,
                retransmits ? builder.retransmitInterval : Duration.ZERO,
                builder.timeout,
                builder.allowAnonymousPeer);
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
     * @param identity what it answers an Identity Request with, in clear; under TLS 1.3 it must not name the user, so
     *     give {@code "@realm"}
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
        return exchange().result();
    }

    /**
     * {@return the name that the peer gave, or null before it has} Nothing proves it: authorize by the certificate, and
     * escape this before logging it.
     */
    public @Nullable String identity() {
        return conversation.identity();
    }

    /**
     * Derives the keys and their Session-Id. Call it on the event loop.
     *
     * @return the keys, which are the same on both sides
     * @throws IllegalStateException unless {@link #resultFuture()} has succeeded
     * @throws UnsupportedOperationException if the engine cannot export keys
     * @throws SSLException as {@link BioPairHandler#exportKeyingMaterial} says
     */
    public EapTlsKeys exportKeys() throws SSLException {
        BioPairHandler tls = exchange().tls();
        if (tls == null || !resultFuture().isSuccess()) {
            throw new IllegalStateException("there are no keys until the conversation has succeeded");
        }
        return EapTlsKeys.export(
                tls::exportKeyingMaterial, requireNonNull(tls.session()).protocol(), conversation.helloRandoms());
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        exchange = new EapExchange(ctx, new Carrier(ctx), conversation, settings);
        exchange().begin();
    }

    @Override
    public void channelActive(ChannelHandlerContext ctx) {
        exchange().begin();
        ctx.fireChannelActive();
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        // The TLS handler is added after us, so it is looked for when the first packet arrives.
        if (exchange().tls() == null) {
            findTls(ctx);
        }
        super.channelRead(ctx, message);
        exchange().takeTurnSoon();
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        super.flush(ctx);
        exchange().tlsFlushed();
    }

    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        exchange().close(promise);
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        super.channelInactive(ctx);
        exchange().abandon();
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        super.handlerRemoved(ctx);
        exchange().abandon();
    }

    @Override
    protected ByteBuf encodeFrame(ByteBufAllocator allocator, ByteBuf payload, int remaining) {
        return conversation.sendTls(payload, remaining).encode(allocator);
    }

    @Override
    protected @Nullable ByteBuf decodeFrame(ByteBuf in) throws EapException {
        try {
            return exchange().read(in);
        } catch (ProtocolException refusal) {
            throw new EapException(requireNonNull(refusal.getMessage()));
        }
    }

    @Override
    protected boolean maySendFrame() {
        return exchange().maySendTls();
    }

    private void findTls(ChannelHandlerContext ctx) {
        ChannelHandlerContext place = TlsHandlers.contextAfter(ctx);
        if (place == null) {
            failConnection(ctx, new IllegalStateException("no BioPairHandler comes after the EapTlsCodec"));
        } else {
            exchange().attach(place, requireNonNull(TlsHandlers.unwrap(place.handler())));
        }
    }

    private EapExchange exchange() {
        EapExchange added = exchange;
        if (added == null) {
            throw new IllegalStateException("the codec has not been added to the pipeline of a registered channel");
        }
        return added;
    }

    /** A class apart, so that none of it is public. */
    private final class Carrier implements EapExchange.Carrier {
        private final ChannelHandlerContext ctx;

        Carrier(ChannelHandlerContext ctx) {
            this.ctx = ctx;
        }

        @Override
        public boolean hasTlsData() {
            return hasFlushedBytes();
        }

        @Override
        public ChannelFuture sendTlsData() {
            return sendFlushedFrames(ctx);
        }

        @Override
        public void endTlsData() {
            endOutput(ctx);
        }

        @Override
        public void fail(Throwable cause) {
            failConnection(ctx, cause);
        }

        @Override
        public @Nullable Throwable failure() {
            return connectionFailure();
        }

        @Override
        public void close(ChannelPromise promise) {
            EapTlsCodec.super.close(ctx, promise);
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
        private int maxDiscardedPackets = 100;
        private @Nullable Boolean byteStream;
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
         * Limits how many packets in a row are discarded. One more fails the conversation. The default is 100.
         *
         * @param packets 0 to fail on the first stray packet
         * @return this builder
         */
        public Builder maxDiscardedPackets(int packets) {
            if (packets < 0) {
                throw new IllegalArgumentException("maxDiscardedPackets: " + packets + " (expected: not negative)");
            }
            maxDiscardedPackets = packets;
            return this;
        }

        /**
         * Sets whether the input is a stream of packets, split anywhere and with no padding. By default it is on a
         * {@link DuplexChannel}, such as a TCP socket, which keeps no boundaries. On any other channel each buffer is one
         * packet.
         *
         * @param stream whether packets are found by their length alone
         * @return this builder
         */
        public Builder byteStream(boolean stream) {
            byteStream = stream;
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
