package dev.biopair.it.peers;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Await;
import dev.biopair.testkit.EveryHalfClosingTls;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import dev.biopair.testkit.Workspace;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOption;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.ChannelInputShutdownReadComplete;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Real clients end TLS, or half of it, and the connection goes on. */
class EndingsTest extends PeerTestBase {
    @EveryHalfClosingTls
    void pythonAnswersOurStop(Tls tls) throws Exception {
        app.onData = (ctx, bytes) -> {
            ctx.writeAndFlush(Unpooled.wrappedBuffer(bytes));
            if (app.text().equals("secret;")) {
                stopAndGreet(ctx);
            }
        };
        assertGoesOnInClear(tls, "server");
    }

    @EveryTls
    void ourStopAnswersPython(Tls tls) throws Exception {
        app.echo().onEvent = (ctx, event) -> {
            if (event == SslCloseCompletionEvent.SUCCESS) {
                stopAndGreet(ctx);
            }
        };
        assertGoesOnInClear(tls, "client");
    }

    static List<Tls> halfClosingTls13() {
        return Tls.halfClosing().stream().filter(Tls::isV13).toList();
    }

    private void stopAndGreet(ChannelHandlerContext ctx) {
        handler.stop().addListener(stopped -> ctx.writeAndFlush(Unpooled.copiedBuffer("stopped;", US_ASCII)));
    }

    private void assertGoesOnInClear(Tls tls, String firstToStop) throws Exception {
        int port = serve(tls, channel -> channel.pipeline().addLast(app));

        String output = workspace.run("python3", script("stop_client.py"), port, firstToStop);

        assertThat(output.lines()).containsExactly("secret;", "stopped;clear;");
        assertThat(app.errors).isEmpty();
        assertThat(handler.counters().plaintextRead()).isEqualTo("secret;".length());
    }

    @ParameterizedTest
    @MethodSource("halfClosingTls13")
    void nodeHalfClosesWithAFin(Tls tls) throws Exception {
        assertAnswersAfterTheHalfClose(tls, "node", "echo_client.js");
    }

    @ParameterizedTest
    @MethodSource("halfClosingTls13")
    void pythonHalfClosesWithCloseNotifyAlone(Tls tls) throws Exception {
        assertAnswersAfterTheHalfClose(tls, "python3", "half_close_client.py");
    }

    private void assertAnswersAfterTheHalfClose(Tls tls, String program, String script) throws Exception {
        app.onEvent = (ctx, event) -> {
            if (event instanceof ChannelInputShutdownEvent) {
                ctx.writeAndFlush(Unpooled.wrappedBuffer(app.bytes())).addListener(ChannelFutureListener.CLOSE);
            }
        };
        int port = serve(tls, channel -> {
            channel.config().setOption(ChannelOption.ALLOW_HALF_CLOSURE, true);
            channel.pipeline().addLast(app);
        });

        String output = workspace.withPayload().run(program, script(script), port, "half-close");

        assertThat(output.strip()).isEqualTo(Tls.V13 + " " + Workspace.PAYLOAD_HASH);
        assertCarried(Workspace.PAYLOAD);
        Await.until("the channel closes", () -> app.events.contains(Recorder.INACTIVE));
        assertThat(app.events)
                .containsExactly(
                        SslHandshakeCompletionEvent.SUCCESS,
                        Recorder.DATA,
                        SslCloseCompletionEvent.SUCCESS,
                        ChannelInputShutdownEvent.INSTANCE,
                        ChannelInputShutdownReadComplete.INSTANCE,
                        Recorder.INACTIVE);
    }
}
