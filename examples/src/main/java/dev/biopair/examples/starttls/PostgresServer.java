package dev.biopair.examples.starttls;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.biopair.examples.framing.LoopbackServer;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.StartTls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.codec.CorruptedFrameException;
import io.netty.handler.ssl.SslContext;
import java.util.List;

/** Answers PostgreSQL's SSLRequest, accepts any login that comes in TLS, and answers each query with nothing. */
public final class PostgresServer extends ByteToMessageDecoder {
    private static final int SSL_REQUEST = 0x04d2162f;
    private static final int GSS_REQUEST = 0x04d21630;
    private static final int PROTOCOL_3 = 3;
    private static final int MAX_MESSAGE = 10_000;

    private final SslContext tls;
    private final boolean secure;
    private boolean loggedIn;

    private PostgresServer(SslContext tls, boolean secure) {
        this.tls = tls;
        this.secure = secure;
    }

    public static void main(String[] args) throws Exception {
        LoopbackServer.runWithTls("PostgresServer", args, PostgresServer::serve);
    }

    public static void serve(Channel channel, SslContext tls) {
        channel.pipeline().addLast(new PostgresServer(tls, false));
    }

    @Override
    protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
        // Only messages after the login have a type before their length.
        int typeSize = loggedIn ? 1 : 0;
        if (in.readableBytes() < typeSize + Integer.BYTES) {
            return;
        }
        int length = in.getInt(in.readerIndex() + typeSize);
        if (length < (loggedIn ? 4 : 8) || length > MAX_MESSAGE) {
            in.skipBytes(in.readableBytes());
            throw new CorruptedFrameException("a PostgreSQL message announces " + length + " bytes");
        }
        if (in.readableBytes() >= typeSize + length) {
            ByteBuf message = in.readSlice(typeSize + length);
            if (loggedIn) {
                answer(ctx, message.getByte(0));
            } else {
                open(ctx, message.getInt(Integer.BYTES));
            }
        }
    }

    private void open(ChannelHandlerContext ctx, int request) {
        if (request == SSL_REQUEST && !secure) {
            // This handler is a decoder and may hold more cleartext, so a new one takes its place.
            StartTls.server(ctx, ascii("S"), BioPairHandler.tlsServer(tls).build(), new PostgresServer(tls, true));
        } else if (request == GSS_REQUEST && !secure) {
            ctx.writeAndFlush(ascii("N"));
        } else if (request >>> 16 == PROTOCOL_3 && secure) {
            loggedIn = true;
            ctx.write(message('R', "\0\0\0\0"));
            ctx.write(message('S', "server_version\0" + "17.0\0"));
            ctx.writeAndFlush(message('Z', "I"));
        } else {
            ctx.writeAndFlush(message('E', "SFATAL\0C28000\0Mexpected an SSLRequest, then a login\0\0"))
                    .addListener(ChannelFutureListener.CLOSE);
        }
    }

    private static void answer(ChannelHandlerContext ctx, byte type) {
        if (type == 'Q') {
            ctx.write(message('C', "SET\0"));
            ctx.writeAndFlush(message('Z', "I"));
        } else {
            ctx.close();
        }
    }

    private static ByteBuf message(char type, String body) {
        return Unpooled.buffer().writeByte(type).writeInt(4 + body.length()).writeBytes(body.getBytes(US_ASCII));
    }

    private static ByteBuf ascii(String text) {
        return Unpooled.copiedBuffer(text, US_ASCII);
    }

    @Override
    public void channelWritabilityChanged(ChannelHandlerContext ctx) {
        ctx.channel().config().setAutoRead(ctx.channel().isWritable());
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        System.err.println(cause);
        ctx.close();
    }
}
