package dev.biopair.examples.starttls;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.StartTls;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;

/** Greets an SMTP server, upgrades, greets it again and quits. It never goes on in clear. */
public final class SmtpClient extends SimpleChannelInboundHandler<ByteBuf> {
    private enum Awaiting {
        GREETING("220"),
        CAPABILITIES("250"),
        GO_AHEAD("220"),
        PROTECTED_CAPABILITIES("250"),
        GOODBYE("221");

        private final String code;

        Awaiting(String code) {
            this.code = code;
        }
    }

    private final BioPairHandler.Builder tls;
    private final Promise<Void> done;
    private Awaiting awaiting = Awaiting.GREETING;

    private SmtpClient(BioPairHandler.Builder tls, Promise<Void> done) {
        this.tls = tls;
        this.done = done;
    }

    /** Sets up a channel that is about to connect, and returns the result of its session. */
    public static Future<Void> greet(Channel channel, BioPairHandler.Builder tls) {
        Promise<Void> done = channel.newPromise();
        channel.pipeline().addLast(SmtpServer.newDecoder(), new SmtpClient(tls, done));
        return done;
    }

    @Override
    protected void channelRead0(ChannelHandlerContext ctx, ByteBuf bytes) throws IOException {
        String reply = bytes.toString(US_ASCII);
        if (!reply.startsWith(awaiting.code)) {
            throw new IOException("the server did not answer " + awaiting.code + " for " + awaiting);
        }
        if (reply.startsWith(awaiting.code + "-")) {
            return;
        }
        switch (awaiting) {
            case GREETING -> send(ctx, "EHLO localhost", Awaiting.CAPABILITIES);
            case CAPABILITIES -> send(ctx, "STARTTLS", Awaiting.GO_AHEAD);
            case GO_AHEAD -> {
                StartTls.client(ctx, tls.build(), SmtpServer.newDecoder());
                send(ctx, "EHLO localhost", Awaiting.PROTECTED_CAPABILITIES);
            }
            case PROTECTED_CAPABILITIES -> send(ctx, "QUIT", Awaiting.GOODBYE);
            case GOODBYE -> {
                done.trySuccess(null);
                ctx.close();
            }
        }
    }

    private void send(ChannelHandlerContext ctx, String command, Awaiting next) {
        awaiting = next;
        ctx.writeAndFlush(SmtpServer.line(command));
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        done.tryFailure(new ClosedChannelException());
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        done.tryFailure(cause);
        ctx.close();
    }
}
