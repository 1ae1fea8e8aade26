package dev.biopair.examples;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslContext;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.LineBasedFrameDecoder;
import io.netty.handler.codec.string.StringDecoder;
import io.netty.handler.codec.string.StringEncoder;
import io.netty.handler.ssl.SslContext;
import java.util.function.Consumer;

/** The README's examples: a server that echoes lines, its client, and the switch for an existing application. */
public final class QuickStart {
    private QuickStart() {}

    /**
     * Sets up a server's connection.
     *
     * @param pipeline of a new channel
     * @param sslContext a server context; stays the caller's
     */
    public static void server(ChannelPipeline pipeline, SslContext sslContext) {
        // README:server
        pipeline.addLast(BioPairHandler.tlsServer(sslContext).build());
        pipeline.addLast(new LineBasedFrameDecoder(1024), new StringDecoder(UTF_8), new StringEncoder(UTF_8));
        pipeline.addLast(new SimpleChannelInboundHandler<String>() {
            @Override
            protected void channelRead0(ChannelHandlerContext ctx, String line) {
                ctx.writeAndFlush("echo: " + line + "\n");
            }
        });
        // README:end
    }

    /**
     * Sets up a client's connection. A line written before the handshake ends waits for it.
     *
     * @param pipeline of a new channel
     * @param sslContext a client context; stays the caller's
     * @param host the name that the server's certificate must have
     * @param port the server's port
     * @param replies gets each line from the server, on the event loop
     */
    public static void client(
            ChannelPipeline pipeline, SslContext sslContext, String host, int port, Consumer<String> replies) {
        // README:client
        pipeline.addLast(BioPairHandler.tlsClient(sslContext, host, port).build()); // verifies the host name
        pipeline.addLast(new LineBasedFrameDecoder(1024), new StringDecoder(UTF_8), new StringEncoder(UTF_8));
        pipeline.addLast(new SimpleChannelInboundHandler<String>() {
            @Override
            protected void channelRead0(ChannelHandlerContext ctx, String line) {
                replies.accept(line);
            }
        });
        // README:end
    }

    /**
     * Switches code that calls {@code newHandler}.
     *
     * @param existingContext stays the caller's
     * @return the context to use in its place
     */
    public static SslContext switchOver(SslContext existingContext) {
        // README:switch
        SslContext sslContext = BioPairSslContext.wrap(existingContext);
        // README:end
        return sslContext;
    }
}
