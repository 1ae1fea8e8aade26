package dev.biopair.hosts.reactor;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.hosts.Host;
import dev.biopair.netty.BioPairSslContext;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import java.time.Duration;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;

class WrapTest extends ReactorContract {
    @Override
    protected ReactorHost start(Host.Setup setup) throws SSLException {
        return new ReactorHost(setup, ReactorHost.Way.WRAP);
    }

    @Test
    void reactorsTimeoutsOverrideOursEvenAtTheirDefaults() throws Exception {
        Duration ours = Duration.ofSeconds(77);
        SslContext context = BioPairSslContext.wrap(
                clientContext(), builder -> builder.handshakeTimeout(ours).closeTimeout(ours));

        SslHandler handler = handlerOf(client -> client.secure(spec -> spec.sslContext(context)));

        assertThat(handler.getHandshakeTimeoutMillis()).isEqualTo(10_000);
        assertThat(handler.getCloseNotifyFlushTimeoutMillis()).isEqualTo(3_000);
    }
}
