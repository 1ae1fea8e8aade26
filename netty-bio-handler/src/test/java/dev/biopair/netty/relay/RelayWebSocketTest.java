package dev.biopair.netty.relay;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.WebSocketFrameCodec;
import dev.biopair.netty.relay.RelayOutcome.Ending;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import java.io.IOException;
import java.net.Socket;
import java.net.URI;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What a WebSocket's Close frame means to a relay. The client's frames are spelled out as RFC 6455 gives them. */
class RelayWebSocketTest extends RelayTestBase {
    private static final int BINARY = 0x82;
    private static final int CLOSE = 0x88;

    private final CompletableFuture<Channel> accepted = new CompletableFuture<>();

    @ParameterizedTest
    @CsvSource({"false, 1000", "false, 1005", "true, 1000"})
    void aNormalCloseIsACleanEnd(boolean insideTls, int status) throws Exception {
        Relay relay = Relay.to(target);
        Socket client = upgrade(insideTls, relay);
        Socket far = accept();
        sendFrame(client, BINARY, "request");
        sendFrame(client, CLOSE, status == 1005 ? "" : statusBytes(status));
        expect(far, "request");
        expectEnd(far);
        expect(client, (char) CLOSE + "\5" + statusBytes(1000) + "Bye");
        expectEnd(client);
        far.close();
        assertThat(outcomeOf(relay).cause()).isNull();
    }

    @ParameterizedTest
    @CsvSource({"false, 1011", "false, 1002", "false, 1001", "true, 1011"})
    void anyOtherStatusIsACut(boolean insideTls, int status) throws Exception {
        Relay relay = Relay.to(target);
        Socket client = upgrade(insideTls, relay);
        Socket far = accept();
        sendFrame(client, BINARY, "part");
        sendFrame(client, CLOSE, statusBytes(status));
        expect(far, "part");
        expectReset(far);
        assertThat(outcomeOf(relay).ending()).isEqualTo(Ending.CLIENT_FAILED);
        assertThat(outcomeOf(relay).cause()).hasMessageContaining("status " + status);
    }

    @Test
    void aReplyAfterANormalCloseIsACut() throws Exception {
        Relay relay = Relay.to(target);
        Socket client = upgrade(false, relay);
        Socket far = accept();
        sendFrame(client, CLOSE, statusBytes(1000));
        expectEnd(far);
        send(far, "too late");
        assertThat(outcomeOf(relay).ending()).isEqualTo(Ending.WRITE_TO_CLIENT_FAILED);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void theApplicationsCloseSendsNoCloseFrame(boolean insideTls) throws Exception {
        Socket client = upgrade(insideTls, Relay.to(target));
        send(accept(), "part");
        expect(client, (char) BINARY + "\4part");
        accepted.get().close().sync();
        expectReset(client);
    }

    @Test
    void aCloseBehindCloseNotifyLetsTheKernelSendWhatItHolds() throws Exception {
        CompletableFuture<Integer> lingerAtClose = new CompletableFuture<>();
        ChannelOutboundHandlerAdapter lingerProbe = new ChannelOutboundHandlerAdapter() {
            @Override
            public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
                if (ctx.channel().isOpen()) {
                    lingerAtClose.complete(ctx.channel().config().getOption(ChannelOption.SO_LINGER));
                }
                ctx.close(promise);
            }
        };
        int port = loopback.listen(channel -> channel.pipeline()
                .addLast(lingerProbe, WebSocketFrameCodec.server("/"), tlsServer(), Relay.to(target)));
        BioPairHandler tls =
                BioPairHandler.tlsClient(Tls.JDK13.client(), "localhost", port).build();
        CompletableFuture<Void> greeted = new CompletableFuture<>();
        Channel client = loopback.connect(
                port,
                channel -> channel.pipeline()
                        .addLast(WebSocketFrameCodec.client(URI.create("ws://localhost/")), tls)
                        .addLast(new ChannelInboundHandlerAdapter() {
                            @Override
                            public void channelRead(ChannelHandlerContext ctx, Object message) {
                                ((ByteBuf) message).release();
                                greeted.complete(null);
                            }
                        }));
        Socket far = accept();
        send(far, "hello");
        Await.until("the greeting has come", greeted::isDone);
        client.close();
        expectEnd(far);
        assertThat(lingerAtClose.get(20, TimeUnit.SECONDS)).isNegative();
    }

    private Socket upgrade(boolean insideTls, Relay relay) throws IOException {
        Socket socket = connect(loopback.listen(channel -> {
            accepted.complete(channel);
            if (insideTls) {
                channel.pipeline().addLast(tlsServer());
            }
            channel.pipeline().addLast(WebSocketFrameCodec.server("/"), relay);
        }));
        Socket client = insideTls ? shakeHands(socket) : socket;
        send(
                client,
                "GET / HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
                        + "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n");
        StringBuilder response = new StringBuilder();
        for (int i = 0; i < 1000 && response.indexOf("\r\n\r\n") < 0; i++) {
            response.append(new String(client.getInputStream().readNBytes(1), ISO_8859_1));
        }
        assertThat(response).startsWith("HTTP/1.1 101");
        return client;
    }

    /** The mask is all zeros, so the payload stays as it is. */
    private static void sendFrame(Socket client, int firstByte, String payload) throws IOException {
        send(client, "" + (char) firstByte + (char) (0x80 | payload.length()) + "\0\0\0\0" + payload);
    }

    private static String statusBytes(int status) {
        return "" + (char) (status >> 8) + (char) (status & 0xff);
    }
}
