package dev.biopair.netty;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Await;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.ssl.SniHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslProvider;
import io.netty.util.concurrent.Future;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The options of takeOver outrank the host's settings, and the host can go on using the handler that it made. */
class TakeOverSettingsTest extends HandlerTestBase {
    @RegisterExtension
    final Sockets sockets = new Sockets();

    private final SslHandler hosts = clientContext(Tls.JDK13).newHandler(allocator, "localhost", newPort());

    @ParameterizedTest
    @CsvSource({"3, 3", "25, 25", "0, 100"})
    void aHandshakeTimeoutOutranksTheTimerThatIsRunning(int option, int lasts) {
        client = channel(hosts);
        hosts.handshakeFuture().addListener(done -> {});
        BioPairSslHandler.takeOver(client.pipeline(), builder -> builder.handshakeTimeout(Duration.ofSeconds(option)));
        int seconds = 0;
        for (; seconds < 100 && client.isOpen(); seconds++) {
            client.advance(Duration.ofSeconds(1));
        }
        assertThat(seconds).isEqualTo(lasts);
        assertThat(hosts.handshakeFuture().isDone()).isEqualTo(option > 0);
    }

    private List<Integer> recordsOf3000Bytes() {
        List<Integer> records = new ArrayList<>();
        server.app.onData = (ctx, bytes) -> records.add(bytes.length);
        link.pump().client().send(new byte[3000]);
        link.pump();
        return records;
    }

    @Test
    void aRecordSizeOutranksWrapDataSizeWheneverThatIsSet() {
        hosts.setWrapDataSize(500);
        join(hosts, server(Tls.JDK13).build());
        BioPairSslHandler.takeOver(client.pipeline(), builder -> builder.maxRecordSize(2000));
        assertThat(recordsOf3000Bytes()).containsExactly(2000, 1000);
        hosts.setWrapDataSize(100);
        assertThat(recordsOf3000Bytes()).containsExactly(2000, 1000);
    }

    @Test
    void whatTheHostSetsAfterTheHookTakesEffect() throws Exception {
        Channel channel = sockets.connect(sockets.listen(silent -> {}), dialled -> {
            dialled.pipeline().addLast(hosts);
            assertThat(BioPairSslHandler.takeOver(dialled.pipeline()).isSuccess())
                    .isTrue();
            hosts.setHandshakeTimeoutMillis(20);
        });
        assertThat(hosts.handshakeFuture().await().cause()).hasMessageContaining("after 20ms");
        channel.closeFuture().sync();
    }

    @Test
    void closeOutboundAndRenegotiateOnTheHostsHandlerReachTheAdapter() {
        join(hosts, server(Tls.JDK13).allowHalfClosure(true).build());
        BioPairSslHandler.takeOver(client.pipeline());
        link.pump();

        assertThat(hosts.renegotiate().isSuccess()).isTrue();
        assertThat(client.inTransit()).as("a key update").isPositive();
        link.assertDataFlows();
        assertThat(hosts.closeOutbound().isSuccess()).isTrue();
        link.pump().server().send(" and more");
        assertThat(link.pump().client().app.text()).isEqualTo("pong and more");
        assertThat(serverTls.sslCloseFuture().isSuccess()).isTrue();
    }

    @Test
    void aHandlerThatIsAddedInFrontAfterTheFirstReadIsReplaced() throws Exception {
        Recorder app = new Recorder();
        Channel channel = sockets.connect(
                sockets.listen(accepted -> {
                    accepted.pipeline().addLast(server(Tls.JDK13).startTls(true).build());
                    accepted.writeAndFlush(Unpooled.copiedBuffer("go ahead", US_ASCII));
                }),
                dialled -> dialled.pipeline().addLast(app));
        Await.until("the go-ahead", () -> app.size() > 0);
        ByteBufAllocator own = channel.alloc();
        Future<BioPairSslHandler> result = channel.eventLoop()
                .submit(() -> BioPairSslHandler.takeOver(channel.pipeline()))
                .get();
        channel.eventLoop().submit(() -> {}).sync();

        channel.eventLoop().submit(() -> channel.pipeline().addFirst(hosts)).sync();

        assertThat(result.get(30, TimeUnit.SECONDS).handshakeFuture().get(30, TimeUnit.SECONDS))
                .isSameAs(channel);
        assertThat(channel.alloc()).isSameAs(own);
    }

    @Test
    void onTheModulePathItWarnsAndNamesEveryFlag(@TempDir Path directory) throws Exception {
        String refusal =
                ResumptionTest.runOnModulePath(directory, OnModulePath.class).get(0);
        String[] flags = Pattern.compile("--add-opens (\\S+)")
                .matcher(refusal)
                .results()
                .map(flag -> "--add-opens=" + flag.group(1))
                .toArray(String[]::new);
        assertThat(flags).hasSize(2);
        assertThat(ResumptionTest.runOnModulePath(directory, OnModulePath.class, flags))
                .containsExactly("switched");
    }

    static final class OnModulePath {
        public static void main(String[] arguments) throws SSLException {
            SslContext context =
                    SslContextBuilder.forClient().sslProvider(SslProvider.JDK).build();
            EmbeddedChannel channel = new EmbeddedChannel(context.newHandler(ByteBufAllocator.DEFAULT));
            Future<?> result = BioPairSslHandler.takeOver(channel.pipeline());
            System.out.println(result.isSuccess() ? "switched" : result.cause().getMessage());
        }
    }

    @Test
    void anSniHandlerThatIsAddedInFrontAfterTheCallStillGivesAWholeSession() throws Exception {
        CompletableFuture<Future<BioPairSslHandler>> result = new CompletableFuture<>();
        sockets.connect(
                sockets.listen(accepted -> {
                    result.complete(BioPairSslHandler.takeOver(accepted.pipeline()));
                    accepted.pipeline().addFirst(new SniHandler(name -> serverContext(Tls.JDK13)));
                }),
                dialled -> dialled.pipeline().addLast(hosts));
        BioPairHandler handler = result.get().get().handler();
        handler.handshakeFuture().sync();
        assertThat(handler.session().keyExchangeGroup()).isNotNull();
    }

    @Test
    void withoutACheckNothingStaysBehindARemovedAdapter() {
        join(hosts, server(Tls.JDK13).build());
        BioPairSslHandler.takeOver(client.pipeline());
        link.pump().client().pipeline().remove(SslHandler.class);
        assertThat(client.pipeline().get(Lookout.class)).isNull();
        assertThat(client.alloc()).isSameAs(allocator);
    }
}
