package dev.biopair.examples.starttls;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.biopair.examples.framing.LoopbackServer;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.StartTls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.CorruptedFrameException;
import io.netty.handler.codec.LengthFieldBasedFrameDecoder;
import io.netty.handler.ssl.SslContext;
import java.nio.ByteOrder;

/** Greets a MySQL client, accepts any login that comes in TLS, and answers each command with OK. */
public final class MySqlServer extends SimpleChannelInboundHandler<ByteBuf> {
    private static final int HEADER_SIZE = 4;
    private static final int MAX_PACKET_SIZE = 64 * 1024;
    private static final int SSL_REQUEST_SIZE = 32;
    private static final int CLIENT_SSL = 0x0800;
    private static final int COM_QUIT = 0x01;

    /** Long passwords, the 4.1 protocol, TLS, and its form of login. */
    private static final int CAPABILITIES = 0x0001 | 0x0200 | CLIENT_SSL | 0x8000;

    private final SslContext tls;
    private boolean secure;

    private MySqlServer(SslContext tls) {
        this.tls = tls;
    }

    public static void main(String[] args) throws Exception {
        LoopbackServer.runWithTls("MySqlServer", args, MySqlServer::serve);
    }

    public static void serve(Channel channel, SslContext tls) {
        channel.pipeline().addLast(newDecoder(), new MySqlServer(tls));
    }

    /** A packet is 3 bytes of length, a sequence number, and the payload. */
    private static ChannelHandler newDecoder() {
        return new LengthFieldBasedFrameDecoder(ByteOrder.LITTLE_ENDIAN, MAX_PACKET_SIZE, 0, 3, 1, 0, true);
    }

    @Override
    public void channelActive(ChannelHandlerContext ctx) {
        ByteBuf greeting = Unpooled.buffer()
                .writeByte(10) // the protocol's version
                .writeBytes("8.0.0\0".getBytes(US_ASCII))
                .writeIntLE(1) // the connection's number
                .writeBytes("no check\0".getBytes(US_ASCII)) // the challenge's start
                .writeShortLE(CAPABILITIES)
                .writeByte(45) // utf8mb4
                .writeZero(2 + 2 + 1 + 10) // status, more capabilities, the challenge's length, reserved
                .writeBytes("of passwords\0".getBytes(US_ASCII));
        send(ctx, 0, greeting);
    }

    @Override
    protected void channelRead0(ChannelHandlerContext ctx, ByteBuf packet) {
        int sequence = packet.getUnsignedByte(HEADER_SIZE - 1);
        packet.skipBytes(HEADER_SIZE);
        if (secure) {
            answer(ctx, sequence, packet);
        } else if (packet.readableBytes() == SSL_REQUEST_SIZE && (packet.readIntLE() & CLIENT_SSL) != 0) {
            secure = true;
            // The client does not wait, so its ClientHello may be in the decoder already.
            StartTls.serverWithoutGoAhead(ctx, BioPairHandler.tlsServer(tls).build(), newDecoder());
        } else {
            throw new CorruptedFrameException("the first MySQL packet is not an SSLRequest");
        }
    }

    private static void answer(ChannelHandlerContext ctx, int sequence, ByteBuf payload) {
        // A command starts a new sequence, and the login does not.
        if (sequence == 0 && payload.isReadable() && payload.readByte() == COM_QUIT) {
            ctx.close();
        } else {
            send(ctx, sequence + 1, Unpooled.buffer().writeZero(7)); // OK: no rows, status or warnings
        }
    }

    private static void send(ChannelHandlerContext ctx, int sequence, ByteBuf payload) {
        ctx.write(Unpooled.buffer().writeMediumLE(payload.readableBytes()).writeByte(sequence));
        ctx.writeAndFlush(payload);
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
