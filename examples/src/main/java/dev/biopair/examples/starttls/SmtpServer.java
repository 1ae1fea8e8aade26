package dev.biopair.examples.starttls;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.biopair.examples.framing.LoopbackServer;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.StartTls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.LineBasedFrameDecoder;
import io.netty.handler.ssl.SslContext;
import java.util.Locale;

/** The opening of an SMTP session, as far as STARTTLS (RFC 3207). It takes no mail. */
public final class SmtpServer extends SimpleChannelInboundHandler<ByteBuf> {
    private static final int MAX_LINE = 512;

    private final SslContext tls;
    private boolean secure;
    private boolean greeted;

    private SmtpServer(SslContext tls) {
        this.tls = tls;
    }

    public static void main(String[] args) throws Exception {
        LoopbackServer.runWithTls("SmtpServer", args, SmtpServer::serve);
    }

    public static void serve(Channel channel, SslContext tls) {
        channel.pipeline().addLast(newDecoder(), new SmtpServer(tls));
    }

    static ChannelHandler newDecoder() {
        return new LineBasedFrameDecoder(MAX_LINE, true, true);
    }

    static ByteBuf line(String text) {
        return Unpooled.copiedBuffer(text + "\r\n", US_ASCII);
    }

    @Override
    public void channelActive(ChannelHandlerContext ctx) {
        ctx.writeAndFlush(line("220 localhost ESMTP"));
    }

    @Override
    protected void channelRead0(ChannelHandlerContext ctx, ByteBuf command) {
        String[] words = command.toString(US_ASCII).split(" ", 2);
        switch (words[0].toUpperCase(Locale.ROOT)) {
            case "EHLO" -> {
                greeted = true;
                ctx.writeAndFlush(line(secure ? "250 localhost" : "250-localhost\r\n250 STARTTLS"));
            }
            case "STARTTLS" -> startTls(ctx, words.length > 1);
            case "NOOP" -> ctx.writeAndFlush(line(secure ? "250 OK" : "530 Must issue a STARTTLS command first"));
            case "QUIT" -> ctx.writeAndFlush(line("221 Bye")).addListener(ChannelFutureListener.CLOSE);
            default -> ctx.writeAndFlush(line("502 Command not implemented"));
        }
    }

    private void startTls(ChannelHandlerContext ctx, boolean hasParameters) {
        if (hasParameters) {
            ctx.writeAndFlush(line("501 No parameters allowed"));
        } else if (secure || !greeted) {
            ctx.writeAndFlush(line("503 Bad sequence of commands"));
        } else {
            // All that was learned in clear is forgotten. The next line can only come through TLS.
            greeted = false;
            secure = true;
            StartTls.server(
                    ctx,
                    line("220 Ready to start TLS"),
                    BioPairHandler.tlsServer(tls).build(),
                    newDecoder());
        }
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
