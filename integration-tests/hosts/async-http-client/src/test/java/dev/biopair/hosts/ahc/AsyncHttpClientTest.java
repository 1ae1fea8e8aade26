package dev.biopair.hosts.ahc;

import dev.biopair.hosts.Host;
import dev.biopair.hosts.HttpHostContract;
import dev.biopair.hosts.HttpsProxy;
import dev.biopair.netty.BioPairSslHandler;
import dev.biopair.testkit.Identity;
import io.netty.handler.ssl.SslContextBuilder;
import java.time.Duration;
import javax.net.ssl.SSLException;
import org.asynchttpclient.AsyncHttpClient;
import org.asynchttpclient.Dsl;
import org.asynchttpclient.proxy.ProxyType;
import org.junit.jupiter.api.Test;

class AsyncHttpClientTest extends HttpHostContract {
    @Override
    protected Host start(Host.Setup setup) throws SSLException {
        return new AhcHost(setup);
    }

    @Override
    protected int ends() {
        return 1;
    }

    @Test
    void behindAnHttpsProxyTheOriginIsCheckedToo() throws Exception {
        HttpsProxy.assertBothLayersAreChecked((proxyPort, originPort, options) -> {
            try (AsyncHttpClient client = Dsl.asyncHttpClient(Dsl.config()
                    .setShutdownQuietPeriod(Duration.ZERO)
                    .setSslContext(SslContextBuilder.forClient()
                            .trustManager(Identity.CA.certificate())
                            .build())
                    .setProxyServer(Dsl.proxyServer(Host.ADDRESS, proxyPort).setProxyType(ProxyType.HTTPS))
                    .setHttpAdditionalChannelInitializer(
                            channel -> BioPairSslHandler.takeOver(channel.pipeline(), options)))) {
                client.preparePost("https://" + Host.ADDRESS + ":" + originPort)
                        .execute()
                        .get();
            }
        });
    }
}
