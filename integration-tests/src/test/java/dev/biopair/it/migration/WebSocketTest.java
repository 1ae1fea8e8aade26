package dev.biopair.it.migration;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairSslContext;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.http.HttpObjectAggregator;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.codec.http.websocketx.BinaryWebSocketFrame;
import io.netty.handler.codec.http.websocketx.WebSocketServerHandshaker;
import io.netty.handler.codec.http.websocketx.WebSocketServerProtocolHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.util.AttributeKey;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class WebSocketTest extends MigrationTestBase {
    private static final AttributeKey<WebSocketServerHandshaker> HANDSHAKER =
            AttributeKey.valueOf(WebSocketServerHandshaker.class, "HANDSHAKER");

    private static final String CLIENT = """
            const WebSocket = require('ws');
            const socket = new WebSocket(process.argv[1], { ca: require('node:fs').readFileSync('ca.pem') });
            socket.on('open', () => socket.send(Buffer.from('hello')));
            socket.on('message', (message) => { console.log(message.toString()); socket.close(1000); });
            socket.on('close', (code) => console.log(code));
            """;

    @Test
    void nettysCodecKnowsThatItServesWss() throws Exception {
        SslContext context = BioPairSslContext.wrap(Tls.JDK13.server());
        CompletableFuture<String> location = new CompletableFuture<>();
        int port = loopback.listen(channel -> channel.pipeline()
                .addLast(context.newHandler(channel.alloc()), witnessAtHandshake())
                .addLast(new HttpServerCodec(), new HttpObjectAggregator(1024))
                .addLast(new WebSocketServerProtocolHandler("/echo"))
                .addLast(new SimpleChannelInboundHandler<BinaryWebSocketFrame>() {
                    @Override
                    protected void channelRead0(ChannelHandlerContext ctx, BinaryWebSocketFrame frame) {
                        location.complete(ctx.channel().attr(HANDSHAKER).get().uri());
                        ctx.writeAndFlush(frame.retain());
                    }
                }));
        String url = "wss://" + Loopback.HOST + ":" + port + "/echo";

        try (Program node = Program.start(
                workspace.directory(), Peers.nodeEnvironment("ws"), Peers.program("node"), "-e", CLIENT, url)) {
            assertThat(node.awaitSuccess().lines()).containsExactly("hello", "1000");
        }

        assertThat(location).isCompletedWithValue(url);
        assertOursCarried(1, 5);
    }
}
