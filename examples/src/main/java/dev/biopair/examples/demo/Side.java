package dev.biopair.examples.demo;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.LengthFrameCodec;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.SimpleChannelInboundHandler;
import java.util.concurrent.CompletableFuture;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/** The application at one end. With a message it sends that, awaits the echo and ends TLS. Without one it echoes. */
final class Side extends SimpleChannelInboundHandler<ByteBuf> {
    private final String name;
    private final BioPairHandler tls;
    private final @Nullable String message;
    private final StringBuilder received = new StringBuilder();
    private final CompletableFuture<@Nullable Void> ended = new CompletableFuture<>();

    Side(String name, BioPairHandler tls, @Nullable String message) {
        this.name = name;
        this.tls = tls;
        this.message = message;
    }

    ChannelHandler initializer() {
        return new ChannelInitializer<>() {
            @Override
            protected void initChannel(Channel channel) {
                // Without autoRead, each wait for input is a read() that the trace can see.
                channel.config().setAutoRead(false);
                channel.pipeline().addLast(new LengthFrameCodec(), new FlightTrace(Side.this::say), tls, Side.this);
            }
        };
    }

    /** Succeeds if the channel closed after the peer's close_notify, with no error. */
    CompletableFuture<@Nullable Void> ended() {
        return ended;
    }

    /** To be read once this side has ended. */
    String received() {
        return received.toString();
    }

    /** Follows the handler's futures, since an event does not say which TLS layer fired it. */
    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        tls.handshakeFuture().addListener(handshake -> {
            if (handshake.isSuccess()) {
                begin(ctx);
            }
        });
        tls.sslCloseFuture().addListener(close -> {
            if (close.isSuccess()) {
                say("got close_notify");
            }
        });
    }

    private void begin(ChannelHandlerContext ctx) {
        SSLSession session = tls.engine().getSession();
        say("handshake done: " + session.getProtocol() + ", " + session.getCipherSuite());
        if (message != null) {
            send(ctx, message);
        }
        ctx.read();
    }

    @Override
    protected void channelRead0(ChannelHandlerContext ctx, ByteBuf plaintext) {
        String text = plaintext.toString(US_ASCII);
        received.append(text);
        say("received \"" + text + "\"");
        if (message == null) {
            send(ctx, text);
        } else if (received.length() >= message.length()) {
            say("sends close_notify");
            tls.shutdownOutput();
        }
        ctx.read();
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        ended.completeExceptionally(cause);
        ctx.close();
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        if (tls.sslCloseFuture().isSuccess()) {
            say("closed cleanly");
            ended.complete(null);
        } else {
            ended.completeExceptionally(tls.sslCloseFuture().cause());
        }
    }

    private void send(ChannelHandlerContext ctx, String text) {
        say("sends \"" + text + "\"");
        ctx.writeAndFlush(ByteBufUtil.writeAscii(ctx.alloc(), text));
    }

    private void say(String line) {
        System.out.println(name + "  " + line);
    }
}
