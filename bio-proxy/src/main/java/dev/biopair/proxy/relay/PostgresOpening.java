package dev.biopair.proxy.relay;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.biopair.netty.SessionCheck;
import dev.biopair.netty.codec.StartTls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.codec.ByteToMessageDecoder;
import java.net.ProtocolException;
import java.util.List;
import java.util.function.Function;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLHandshakeException;

/** Answers what a PostgreSQL client sends before TLS, and then gives its place to the TLS handler. */
final class PostgresOpening extends ByteToMessageDecoder {
    static final String PROTOCOL = "postgresql";

    private static final int TLS_HANDSHAKE_RECORD = 0x16;
    private static final int CANCEL_REQUEST = 80_877_102;
    private static final int SSL_REQUEST = 80_877_103;
    private static final int GSSENC_REQUEST = 80_877_104;
    private static final int HEADER_LENGTH = 8;
    private static final int MIN_CANCEL_LENGTH = 16;
    private static final int MAX_CANCEL_LENGTH = 12 + 256;

    /** PostgreSQL's own limit on a startup packet. */
    private static final int MAX_LENGTH = 10_000;

    private enum State {
        FIRST_PACKET,
        GSS_REFUSED,
        /** The connection's one request has been dealt with, and further input is dropped. */
        DONE
    }

    private final Function<SessionCheck, ServerTls> tls;
    private final boolean forwardCancel;
    private State state = State.FIRST_PACKET;

    PostgresOpening(Function<SessionCheck, ServerTls> tls, boolean forwardCancel) {
        this.tls = tls;
        this.forwardCancel = forwardCancel;
    }

    @Override
    protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
        if (state == State.DONE) {
            in.skipBytes(in.readableBytes());
        } else if (state == State.FIRST_PACKET && in.getByte(in.readerIndex()) == TLS_HANDSHAKE_RECORD) {
            // No packet of a valid length starts so. Leaving passes the ClientHello on.
            tls.apply(PostgresOpening::requireAlpn)
                    .install(ctx.pipeline(), direct -> ctx.pipeline().addAfter(ctx.name(), null, direct));
            ctx.pipeline().remove(this);
        } else if (in.readableBytes() >= HEADER_LENGTH) {
            int length = in.getInt(in.readerIndex());
            if (length < HEADER_LENGTH || length > MAX_LENGTH) {
                refuse(ctx, "not the PostgreSQL protocol");
            } else if (in.readableBytes() >= length) {
                ByteBuf packet = in.readSlice(length);
                answer(ctx, packet, in.isReadable());
            }
        }
    }

    private void answer(ChannelHandlerContext ctx, ByteBuf packet, boolean followed) {
        int length = packet.readableBytes();
        int code = packet.getInt(Integer.BYTES);
        if (code == CANCEL_REQUEST) {
            cancel(ctx, packet);
        } else if (code != SSL_REQUEST && code != GSSENC_REQUEST) {
            state = State.DONE;
            ctx.writeAndFlush(tlsRequired(ctx))
                    .addListener(sent -> refuse(ctx, "the client asked for a session without TLS"));
        } else if (length != HEADER_LENGTH || followed) {
            // Somebody on the path could have put it there (CVE-2021-23214).
            refuse(ctx, "cleartext followed the request for encryption");
        } else if (code == SSL_REQUEST) {
            tls.apply(engine -> {})
                    .install(
                            ctx.pipeline(),
                            handler -> StartTls.server(ctx, ByteBufUtil.writeAscii(ctx.alloc(), "S"), handler));
        } else if (state == State.FIRST_PACKET) {
            state = State.GSS_REFUSED;
            ctx.writeAndFlush(ByteBufUtil.writeAscii(ctx.alloc(), "N"));
        } else {
            refuse(ctx, "a second GSSENCRequest");
        }
    }

    /** Before version 17, libpq sends this in clear even for a TLS session. Nothing but the request gets through. */
    private void cancel(ChannelHandlerContext ctx, ByteBuf packet) {
        if (!forwardCancel) {
            refuse(ctx, "a CancelRequest without TLS, where a client certificate is required");
        } else if (packet.readableBytes() < MIN_CANCEL_LENGTH || packet.readableBytes() > MAX_CANCEL_LENGTH) {
            refuse(ctx, "a CancelRequest of the wrong length");
        } else {
            state = State.DONE;
            ctx.fireUserEventTriggered(Handshake.Event.CLEARTEXT)
                    .fireChannelRead(packet.retain())
                    .fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
        }
    }

    private void refuse(ChannelHandlerContext ctx, String why) {
        state = State.DONE;
        ctx.fireExceptionCaught(new ProtocolException(why));
    }

    /** Direct TLS must name its protocol, so that a connection meant for another service is not taken for ours. */
    private static void requireAlpn(SSLEngine engine) throws SSLHandshakeException {
        if (!PROTOCOL.equals(engine.getApplicationProtocol())) {
            throw new SSLHandshakeException("direct TLS without the ALPN protocol " + PROTOCOL);
        }
    }

    /** An ErrorResponse, which clients show to their user. */
    private static ByteBuf tlsRequired(ChannelHandlerContext ctx) {
        byte[] fields = String.join("\0", "SFATAL", "VFATAL", "C28000", "Mthis server requires TLS (SSL)", "", "")
                .getBytes(US_ASCII);
        return ctx.alloc()
                .buffer()
                .writeByte('E')
                .writeInt(Integer.BYTES + fields.length)
                .writeBytes(fields);
    }
}
