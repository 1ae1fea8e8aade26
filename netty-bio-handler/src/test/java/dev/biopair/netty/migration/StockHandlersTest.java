package dev.biopair.netty.migration;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairSslContext;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import dev.biopair.testkit.Workspace;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.handler.ssl.OptionalSslHandler;
import io.netty.handler.ssl.SniHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.stream.ChunkedNioFile;
import io.netty.handler.stream.ChunkedWriteHandler;
import io.netty.util.Mapping;
import java.io.File;
import java.util.Map;

/** Netty's handlers that add an SslHandler, or write through one. */
class StockHandlersTest extends WrappedContextTestBase {
    private void assertEchoes(Channel channel, Recorder client) throws InterruptedException {
        channel.writeAndFlush(text("hello"));
        Await.until("the echo arrives", () -> client.text().equals("hello"));
    }

    @EveryTls
    void sniHandlerChoosesBetweenTwoCertificates(Tls tls) throws Exception {
        Map<String, Identity> sites = Map.of(
                "one.example", Identity.CA.issue("one.example"), "two.example", Identity.CA.issue("two.example"));
        Mapping<String, SslContext> contexts = name -> wrap(tls.serverBuilder(sites.get(name)));
        int port = loopback.listen(channel -> channel.pipeline()
                .addLast(new SniHandler(contexts, 12_345), witnessAtHandshake(), new Recorder().echo()));

        for (String name : sites.keySet()) {
            SslHandler stock = Tls.JDK13
                    .clientBuilder()
                    .protocols(tls.protocol())
                    .build()
                    .newHandler(ByteBufAllocator.DEFAULT, name, port);
            Recorder client = new Recorder();
            assertEchoes(loopback.connect(port, channel -> channel.pipeline().addLast(stock, client)), client);
            assertThat(stock.engine().getSession().getPeerCertificates())
                    .containsExactly(sites.get(name).certificate());
        }

        assertOursCarried(2, 5);
        assertThat(witnessed.get(0).asSslHandler().getHandshakeTimeoutMillis()).isEqualTo(12_345);
    }

    @EveryTls
    void optionalSslHandlerServesTlsAndCleartext(Tls tls) throws Exception {
        SslContext context = BioPairSslContext.wrap(tls.server());
        int port = loopback.listen(channel -> channel.pipeline()
                .addLast(new OptionalSslHandler(context), witnessAtHandshake(), new Recorder().echo()));

        Recorder clear = new Recorder();
        assertEchoes(loopback.connect(port, channel -> channel.pipeline().addLast(clear)), clear);
        assertThat(witnessed).isEmpty();

        Recorder secure = new Recorder();
        SslHandler stock = tls.client().newHandler(ByteBufAllocator.DEFAULT, "localhost", port);
        assertEchoes(loopback.connect(port, channel -> channel.pipeline().addLast(stock, secure)), secure);
        assertOursCarried(1, 5);
    }

    @EveryTls
    void chunkedWriteHandlerStreamsAFile(Tls tls) throws Exception {
        File file = workspace.withPayload().directory().resolve("payload.bin").toFile();
        Recorder server = new Recorder();
        int port = loopback.listen(
                channel -> channel.pipeline().addLast(tls.server().newHandler(channel.alloc()), server));
        SslHandler adapter = wrap(tls.clientBuilder()).newHandler(ByteBufAllocator.DEFAULT, "localhost", port);
        Channel client =
                loopback.connect(port, channel -> channel.pipeline().addLast(adapter, new ChunkedWriteHandler()));
        witness(client);

        client.writeAndFlush(new ChunkedNioFile(file)).sync();
        Await.until("the file arrives", () -> server.size() == file.length());

        assertThat(Payloads.sha256(server.bytes())).isEqualTo(Workspace.PAYLOAD_HASH);
        assertThat(witnessed.get(0).counters().plaintextWritten()).isEqualTo(file.length());
    }
}
