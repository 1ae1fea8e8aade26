package dev.biopair.netty.codec;

import dev.biopair.HelloReader;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslContext;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.handler.codec.CorruptedFrameException;
import io.netty.handler.codec.TooLongFrameException;
import io.netty.handler.ssl.SniHandler;
import io.netty.util.concurrent.Future;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/**
 * Carries the TLS handshake of SQL Server's TDS 7 in PRELOGIN packets, then leaves the pipeline. Add it just before the
 * TLS handler, in either role, once the PRELOGIN messages have been exchanged.
 *
 * <pre>{@code
 * StartTls.server(ctx, preloginReply, new TdsHandshakeCodec(), BioPairHandler.tlsServer(tls12Context).build());
 * }</pre>
 *
 * <p>Each flight leaves as one message, in packets of at most 4,096 bytes. Incoming packets may have up to 32,767 bytes
 * and be split anywhere. What follows the handshake passes unchanged, even if it arrives with the last packet. For
 * login-only encryption, use {@link TdsLoginOnly}.
 *
 * <p>SQL Server drops a connection on a record that holds more than a packet. So the codec lowers the TLS handler's
 * record size to 4,096 bytes, until {@link #setPacketSize} gives the size that the login has negotiated.
 *
 * <p>A server's TLS handler may come from an {@link SniHandler} whose contexts are from
 * {@link BioPairSslContext#wrap(SslContext)}.
 *
 * <p>TDS 7 cannot carry TLS 1.3, so limit the context to TLS 1.2. If 1.3 is chosen, the handshake fails with a message
 * that says so. TDS 8 is ordinary TLS from the first byte, and needs no codec.
 *
 * <p>{@link FramingCodec} says who owns the buffers, and what a bad packet does.
 */
public final class TdsHandshakeCodec extends FramingCodec {
    private static final int HEADER_SIZE = 8;
    private static final int MIN_PACKET_SIZE = 512;
    private static final int LOGIN_PACKET_SIZE = 4096;
    private static final int MAX_PACKET_SIZE = 32_767;
    private static final int PRELOGIN = 0x12;

    /** What servers before TDS 7.2 wrap the handshake in. */
    private static final int TABULAR_RESULT = 0x04;

    private static final int END_OF_MESSAGE = 0x01;
    private static final int TLS_ALERT = 21;
    private static final int TLS_HANDSHAKE = 22;
    private static final int TLS_DATA = 23;

    private enum Input {
        NOTHING_YET,
        INSIDE_MESSAGE,
        BETWEEN_MESSAGES,
        /** The peer has ended its handshake. Ours may still be waiting for a task. */
        RAW
    }

    private final HelloReader hellos = new HelloReader();
    private final RecordLimit recordLimit = new RecordLimit();
    private @Nullable Future<Channel> handshake;
    private boolean client;
    private Input input = Input.NOTHING_YET;
    private boolean sentPacket;
    private boolean sendingCleartext;
    private int packetId = 1;

    /** Makes a codec for one channel, in the role of the TLS handler after it. */
    public TdsHandshakeCodec() {
        super(LOGIN_PACKET_SIZE - HEADER_SIZE);
    }

    /**
     * Lets records hold as much as the packet size that the login has negotiated, from the next record on. A smaller
     * record size that the TLS handler was built with stays. Any thread may call, also once the codec has left the pipeline.
     *
     * @param bytes from 512 to 32,767, as the server's ENVCHANGE token gives it
     */
    public void setPacketSize(int bytes) {
        if (bytes < MIN_PACKET_SIZE || bytes > MAX_PACKET_SIZE) {
            throw new IllegalArgumentException("packetSize: " + bytes + " (expected: from 512 to 32767)");
        }
        recordLimit.set(bytes);
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        follow(ctx);
        // Another listener of the handshake may write before ours has removed this codec.
        if (isHandshakeDone() && connectionFailure() == null) {
            ctx.write(message, promise);
        } else {
            super.write(ctx, message, promise);
        }
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        follow(ctx);
        requireTls(ctx);
        super.channelRead(ctx, message);
        leaveIfDone(ctx);
    }

    @Override
    protected ByteBuf encodeFrame(ByteBufAllocator allocator, ByteBuf payload, int remaining)
            throws SSLHandshakeException {
        if (sendingCleartext || (!sentPacket && isPacketType(payload.getUnsignedByte(payload.readerIndex())))) {
            // The PRELOGIN message itself, from a handler that was built with startTls.
            sendingCleartext = remaining > 0;
            return payload.retain();
        }
        hellos.sent(payload);
        refuseTls13();
        int length = HEADER_SIZE + payload.readableBytes();
        ByteBuf packet = allocator
                .ioBuffer(length)
                .writeByte(PRELOGIN)
                .writeByte(remaining == 0 ? END_OF_MESSAGE : 0)
                .writeShort(length)
                .writeShort(0) // server process
                .writeByte(packetId)
                .writeByte(0) // window
                .writeBytes(payload);
        sentPacket = true;
        packetId = remaining == 0 ? 1 : packetId + 1;
        return packet;
    }

    @Override
    protected @Nullable ByteBuf decodeFrame(ByteBuf in) throws SSLHandshakeException {
        int start = in.readerIndex();
        int type = in.getUnsignedByte(start);
        if (input == Input.RAW || startsRawInput(type)) {
            return rawInput(in);
        }
        if (type != PRELOGIN && !(client && type == TABULAR_RESULT)) {
            throw new CorruptedFrameException(
                    type == TLS_HANDSHAKE
                            ? "a bare TLS handshake came where TDS 7 has PRELOGIN packets; is the peer using TDS 8"
                                    + " (strict)?"
                            : "a TDS packet of type 0x" + Integer.toHexString(type)
                                    + " came during the TLS handshake (expected: PRELOGIN, 0x12)");
        }
        if (in.readableBytes() < 4) {
            return null;
        }
        int length = in.getUnsignedShort(start + 2);
        if (isHandshakeDone() && length != HEADER_SIZE) {
            return rawInput(in);
        }
        checkLength(length);
        if (in.readableBytes() < length) {
            return null;
        }
        hellos.received(in.slice(start + HEADER_SIZE, length - HEADER_SIZE));
        refuseTls13();
        input = (in.getByte(start + 1) & END_OF_MESSAGE) == 0 ? Input.INSIDE_MESSAGE : Input.BETWEEN_MESSAGES;
        return in.skipBytes(HEADER_SIZE).readRetainedSlice(length - HEADER_SIZE);
    }

    /** Only an empty packet that ends the last message can follow the handshake. */
    private boolean startsRawInput(int type) {
        if (isHandshakeDone()) {
            return input != Input.INSIDE_MESSAGE || !isPacketType(type);
        }
        return sentPacket && input != Input.NOTHING_YET && (type == TLS_DATA || type == TLS_ALERT);
    }

    private ByteBuf rawInput(ByteBuf in) {
        input = Input.RAW;
        return in.readRetainedSlice(in.readableBytes());
    }

    private static boolean isPacketType(int type) {
        return type == PRELOGIN || type == TABULAR_RESULT;
    }

    static void checkLength(int length) {
        if (length < HEADER_SIZE) {
            throw new CorruptedFrameException("a TDS packet announces " + length + " bytes, less than its header");
        }
        if (length > MAX_PACKET_SIZE) {
            throw new TooLongFrameException(
                    "a TDS packet announces " + length + " bytes, and the most is " + MAX_PACKET_SIZE);
        }
    }

    private void refuseTls13() throws SSLHandshakeException {
        if (hellos.isTls13()) {
            throw new SSLHandshakeException(
                    "TLS 1.3 was chosen, which TDS 7 cannot carry: limit the protocols to TLSv1.2, or use TDS 8");
        }
    }

    /** The TLS handler is added after us, or chosen by an SniHandler, so it is looked for on each use. */
    private void follow(ChannelHandlerContext ctx) {
        if (handshake != null) {
            return;
        }
        BioPairHandler tls = TlsHandlers.after(ctx);
        if (tls != null) {
            client = tls.isClient();
            recordLimit.applyTo(tls);
            handshake = tls.handshakeFuture();
            handshake.addListener(ended -> leaveIfDone(ctx));
        }
    }

    private void requireTls(ChannelHandlerContext ctx) {
        if (handshake == null && TlsHandlers.first(ctx, TlsHandlers::isSelector) == null) {
            failConnection(
                    ctx,
                    new IllegalStateException("no BioPairHandler comes after the TdsHandshakeCodec;"
                            + " an SniHandler needs contexts from BioPairSslContext.wrap"));
        }
    }

    private boolean isHandshakeDone() {
        return handshake != null && handshake.isSuccess();
    }

    private void leaveIfDone(ChannelHandlerContext ctx) {
        if (isHandshakeDone() && input != Input.INSIDE_MESSAGE && connectionFailure() == null && !ctx.isRemoved()) {
            ctx.pipeline().remove(this);
        }
    }

    /** Keeps records within the packet size, which may be set before the TLS handler is known. */
    private static final class RecordLimit {
        private int packetSize = LOGIN_PACKET_SIZE;
        private @Nullable BioPairHandler tls;
        private int ownLimit;

        synchronized void applyTo(BioPairHandler handler) {
            tls = handler;
            ownLimit = handler.maxRecordSize();
            set(packetSize);
        }

        synchronized void set(int size) {
            packetSize = size;
            if (tls != null) {
                tls.setMaxRecordSize(Math.min(size, ownLimit));
            }
        }
    }
}
