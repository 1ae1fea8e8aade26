package dev.biopair.it.codec;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.ProgramTestBase;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.bootstrap.Bootstrap;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.proxy.HttpProxyHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.resolver.NoopAddressResolverGroup;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;

/** The manual's recipe for TLS inside TLS, through a proxy that Node runs. */
class HttpsProxyTest extends ProgramTestBase {
    private static final Identity ORIGIN = Identity.CA.issue("origin.example");

    private final Recorder app = new Recorder();
    private final BioPairHandler originTls =
            BioPairHandler.tlsServer(Tls.build(Tls.JDK13.serverBuilder(ORIGIN))).build();

    private Channel channel;

    private Program proxy(Identity identity) throws Exception {
        int origin = loopback.listen(channel -> channel.pipeline().addLast(originTls, new Recorder().echo()));
        return startScript(Peers.program("node"), "https_proxy.js", identity, origin);
    }

    /** Returns the inner layer. The host's name goes to the proxy unresolved. */
    private BioPairHandler connect(int proxyPort, String host) {
        SslContext context = Tls.JDK13.client();
        InetSocketAddress proxy = new InetSocketAddress(Loopback.HOST, proxyPort);
        BioPairHandler outer = BioPairHandler.tlsClient(context, proxy.getHostString(), proxy.getPort())
                .build();
        BioPairHandler inner = BioPairHandler.tlsClient(context, host, 443).build();
        Bootstrap bootstrap = new Bootstrap().group(loopback.group()).channel(NioSocketChannel.class);
        bootstrap.handler(new ChannelInitializer<>() {
            @Override
            protected void initChannel(Channel channel) {
                channel.pipeline().addLast(outer, new HttpProxyHandler(proxy), inner, app);
            }
        });
        channel = bootstrap
                .resolver(NoopAddressResolverGroup.INSTANCE)
                .connect(host, 443)
                .channel();
        return inner;
    }

    @Test
    void carriesDataAndEndsCleanly() throws Exception {
        try (Program node = proxy(Identity.SERVER)) {
            connect(portOf(node), "origin.example").handshakeFuture().sync();
            byte[] data = Payloads.random(300_000, 9);
            channel.writeAndFlush(Unpooled.wrappedBuffer(data));
            Await.until("the echo is complete", () -> app.size() == data.length);
            assertThat(app.bytes()).isEqualTo(data);
            channel.close().sync();
            assertThat(originTls.sslCloseFuture().await().cause()).isNull();
            assertThat(app.errors).isEmpty();
        }
    }

    @Test
    void theManualShowsTheseLines() throws IOException {
        String manual = Files.readString(Path.of("../docs/framings.md"));
        String recipe = manual.split("## TLS inside TLS", 2)[1].split("```(java)?", 3)[1];
        String source = Files.readString(Path.of("src/test/java/dev/biopair/it/codec/HttpsProxyTest.java"));
        assertThat(recipe.strip().lines())
                .hasSizeGreaterThan(3)
                .allSatisfy(line -> assertThat(source.replaceAll("\\s", "")).contains(line.replaceAll("[\\s;]", "")));
    }

    @Test
    void aRefusalFailsTheInnerHandshake() throws Exception {
        try (Program node = proxy(Identity.SERVER)) {
            assertThat(connect(portOf(node), "elsewhere.example")
                            .handshakeFuture()
                            .await()
                            .cause())
                    .hasStackTraceContaining("403");
        }
    }

    @Test
    void theProxysNameIsCheckedToo() throws Exception {
        try (Program node = proxy(ORIGIN)) {
            assertThat(connect(portOf(node), "origin.example")
                            .handshakeFuture()
                            .await()
                            .cause())
                    .hasStackTraceContaining(Loopback.HOST);
            assertThat(originTls.counters().ciphertextRead()).isZero();
        }
    }
}
