package dev.biopair.it.migration;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Tls;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.handler.codec.http2.Http2StreamChannel;
import io.netty.handler.ssl.SslContext;
import io.netty.resolver.DefaultAddressResolverGroup;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import javax.net.ssl.SSLHandshakeException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import reactor.core.publisher.Mono;
import reactor.netty.DisposableServer;
import reactor.netty.http.HttpProtocol;
import reactor.netty.http.client.HttpClient;
import reactor.netty.http.server.HttpServer;

class ReactorNettyTest extends MigrationTestBase {
    private static final byte[] BODY = Payloads.random(1 << 20, 1);

    private final List<String> requests = new CopyOnWriteArrayList<>();

    @ParameterizedTest
    @CsvSource({
        "JDK, HTTP11, http/1.1, https HTTP/1.1",
        "JDK, H2, h2, https HTTP/2.0",
        "TCNATIVE, HTTP11, http/1.1, https HTTP/1.1",
        "TCNATIVE, H2, h2, https HTTP/2.0"
    })
    void serverAndClientBothSwitch(Engine engine, HttpProtocol protocol, String alpn, String expectedRequest) {
        Tls tls = new Tls(engine, Tls.V13);
        SslContext serverContext = wrap(tls.serverBuilder(Identity.SERVER).applicationProtocolConfig(Tls.alpn(alpn)));
        SslContext clientContext = wrap(tls.clientBuilder().applicationProtocolConfig(Tls.alpn(alpn)));

        assertThat(post(protocol, serverContext, clientContext)).isEqualTo(BODY);

        assertThat(requests).containsExactly(expectedRequest);
        assertOursCarried(2, BODY.length);
    }

    @Test
    void theClientStillChecksTheHostName() {
        SslContext elsewhere = wrap(Tls.JDK13.serverBuilder(Identity.CA.issue("other.example")));

        assertThatThrownBy(() -> post(HttpProtocol.HTTP11, elsewhere, wrap(Tls.JDK13.clientBuilder())))
                .hasCauseInstanceOf(SSLHandshakeException.class)
                .hasMessageContaining(Loopback.HOST);
        assertThat(requests).isEmpty();
    }

    private byte[] post(HttpProtocol protocol, SslContext serverContext, SslContext clientContext) {
        DisposableServer server = HttpServer.create()
                .runOn(loopback.group())
                .host(Loopback.HOST)
                .protocol(protocol)
                .secure(spec -> spec.sslContext(serverContext))
                .handle((request, response) -> {
                    requests.add(request.scheme() + " " + request.protocol());
                    request.withConnection(connection -> witnessSocket(connection.channel()));
                    return response.send(request.receive().aggregate().retain());
                })
                .bindNow();
        try {
            return HttpClient.newConnection()
                    .runOn(loopback.group())
                    .resolver(DefaultAddressResolverGroup.INSTANCE)
                    .protocol(protocol)
                    .secure(spec -> spec.sslContext(clientContext))
                    .doOnRequest((request, connection) -> witnessSocket(connection.channel()))
                    .post()
                    .uri("https://" + Loopback.HOST + ":" + server.port())
                    .send(Mono.just(Unpooled.wrappedBuffer(BODY)))
                    .responseSingle((response, body) -> body.asByteArray())
                    .block(PATIENCE);
        } finally {
            server.disposeNow();
        }
    }

    private void witnessSocket(Channel channel) {
        witness(channel instanceof Http2StreamChannel ? channel.parent() : channel);
    }
}
