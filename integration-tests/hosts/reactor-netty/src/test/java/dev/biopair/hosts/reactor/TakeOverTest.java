package dev.biopair.hosts.reactor;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.hosts.Host;
import dev.biopair.netty.BioPairSslHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import java.time.Duration;
import java.util.function.UnaryOperator;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import reactor.netty.http.client.HttpClient;

class TakeOverTest extends ReactorContract {
    @Override
    protected ReactorHost start(Host.Setup setup) throws SSLException {
        return new ReactorHost(setup, ReactorHost.Way.TAKE_OVER);
    }

    @Test
    void reactorsTimeoutCarriesOverUnlessAnOptionSetsOne() throws Exception {
        SslContext context = clientContext();
        UnaryOperator<HttpClient> secure =
                client -> client.secure(spec -> spec.sslContext(context).handshakeTimeout(Duration.ofSeconds(33)));

        SslHandler plain = handlerOf(client -> Switch.client(secure.apply(client)));
        SslHandler withOption = handlerOf(client -> secure.apply(client)
                .doOnChannelInit((observer, channel, address) -> BioPairSslHandler.takeOver(
                        channel.pipeline(), builder -> builder.handshakeTimeout(Duration.ofSeconds(77)))));

        assertThat(plain.getHandshakeTimeoutMillis()).isEqualTo(33_000);
        assertThat(withOption.getHandshakeTimeoutMillis()).isEqualTo(77_000);
    }
}
