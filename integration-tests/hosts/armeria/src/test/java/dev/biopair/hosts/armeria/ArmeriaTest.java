package dev.biopair.hosts.armeria;

import static org.assertj.core.api.Assertions.assertThat;

import com.linecorp.armeria.client.ClientFactory;
import com.linecorp.armeria.client.ClientFactoryOptions;
import com.linecorp.armeria.client.ClientRequestContextCaptor;
import com.linecorp.armeria.client.Clients;
import com.linecorp.armeria.client.WebClient;
import com.linecorp.armeria.client.proxy.ProxyConfig;
import dev.biopair.hosts.Credentials;
import dev.biopair.hosts.Host;
import dev.biopair.hosts.HttpHostContract;
import dev.biopair.hosts.HttpsProxy;
import dev.biopair.hosts.Protocol;
import dev.biopair.hosts.Run;
import dev.biopair.netty.BioPairSslHandler;
import dev.biopair.testkit.Identity;
import java.net.InetSocketAddress;
import org.junit.jupiter.api.Test;

class ArmeriaTest extends HttpHostContract {
    @Override
    protected ArmeriaHost start(Host.Setup setup) {
        return new ArmeriaHost(setup);
    }

    /** Its client takes this time in a subclass of SslHandler. */
    @Test
    void theClientStillTimesItsHandshake() throws Exception {
        boolean timed = Run.bothWays(run -> {
            try (ArmeriaHost host = start(setup(run, Protocol.HTTP2, Credentials.GOOD));
                    ClientRequestContextCaptor captor = Clients.newContextCaptor()) {
                host.client(host.port()).blocking().post("/", "ping");
                return captor.get()
                                .log()
                                .whenComplete()
                                .get()
                                .connectionTimings()
                                .tlsHandshakeDurationNanos()
                        > 0;
            }
        });

        assertThat(timed).isTrue();
    }

    @Test
    void behindAnHttpsProxyTheOriginIsCheckedToo() throws Exception {
        HttpsProxy.assertBothLayersAreChecked((proxyPort, originPort, options) -> {
            try (ClientFactory factory = ClientFactory.builder()
                    .tlsCustomizer(tls -> tls.trustManager(Identity.CA.certificate()))
                    .proxyConfig(ProxyConfig.connect(new InetSocketAddress(Host.ADDRESS, proxyPort), true))
                    .option(
                            ClientFactoryOptions.CHANNEL_PIPELINE_CUSTOMIZER,
                            pipeline -> BioPairSslHandler.takeOver(pipeline, options))
                    .build()) {
                WebClient.builder("h1://" + Host.ADDRESS + ":" + originPort)
                        .factory(factory)
                        .build()
                        .blocking()
                        .post("/", "");
            }
        });
    }
}
