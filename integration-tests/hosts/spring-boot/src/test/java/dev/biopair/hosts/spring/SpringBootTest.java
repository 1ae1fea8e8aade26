package dev.biopair.hosts.spring;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.hosts.Credentials;
import dev.biopair.hosts.Host;
import dev.biopair.hosts.HttpHostContract;
import dev.biopair.hosts.Pem;
import dev.biopair.hosts.Protocol;
import dev.biopair.hosts.Run;
import dev.biopair.testkit.Identity;
import io.netty.handler.ssl.JdkSslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.io.IOException;
import java.security.cert.Certificate;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;

class SpringBootTest extends HttpHostContract {
    private static final String NAME = "other.example";
    private static final Identity NAMED = Identity.CA.issue(NAME);

    @Override
    protected Host start(Host.Setup setup) throws Exception {
        return new SpringHost(setup, Map.of());
    }

    @Test
    void aServerNameSelectsItsBundle() throws Exception {
        List<Certificate> served = Run.bothWays(run -> {
            try (Host host = startWithTwoBundles(setup(run, Protocol.HTTP1, Credentials.GOOD))) {
                return List.of(certificateFor(NAME, host), certificateFor("unknown.example", host));
            }
        });

        assertThat(served).containsExactly(NAMED.certificate(), Identity.SERVER.certificate());
    }

    @Test
    void bundlesAreReloadedWhenTheirFilesChange() throws Exception {
        Identity renewedDefault = Identity.CA.issue("localhost");
        Identity renewedNamed = Identity.CA.issue(NAME);
        List<Certificate> served = Run.bothWays(run -> {
            Host.Setup setup = setup(run, Protocol.HTTP1, Credentials.GOOD);
            try (Host host = startWithTwoBundles(setup)) {
                Pem.write(setup.directory(), "server", renewedDefault);
                Pem.write(setup.directory(), "named", renewedNamed);
                return List.of(successor(Identity.SERVER, "unknown.example", host), successor(NAMED, NAME, host));
            }
        });

        assertThat(served).containsExactly(renewedDefault.certificate(), renewedNamed.certificate());
    }

    private static Host startWithTwoBundles(Host.Setup setup) throws Exception {
        Map<String, Object> properties = new HashMap<>(SpringHost.bundle(setup, "named", NAMED));
        properties.put("server.ssl.server-name-bundles[0].server-name", NAME);
        properties.put("server.ssl.server-name-bundles[0].bundle", "named");
        properties.put("spring.ssl.bundle.pem.server.reload-on-update", true);
        properties.put("spring.ssl.bundle.pem.named.reload-on-update", true);
        properties.put("spring.ssl.bundle.watch.file.quiet-period", "200ms");
        return new SpringHost(setup, properties);
    }

    /** Asks until another certificate is served, for about half a minute. */
    private static Certificate successor(Identity old, String name, Host host) throws Exception {
        Certificate served = certificateFor(name, host);
        for (int tries = 0; tries < 300 && served.equals(old.certificate()); tries++) {
            Thread.sleep(100);
            served = certificateFor(name, host);
        }
        return served;
    }

    /** The name goes into the ClientHello only. The context is new, so that no session is resumed. */
    private static Certificate certificateFor(String name, Host host) throws IOException {
        JdkSslContext context = (JdkSslContext) SslContextBuilder.forClient()
                .sslProvider(SslProvider.JDK)
                .trustManager(Identity.CA.certificate())
                .keyManager(Identity.CLIENT.key(), Identity.CLIENT.certificate())
                .build();
        try (SSLSocket socket =
                (SSLSocket) context.context().getSocketFactory().createSocket(Host.ADDRESS, host.port())) {
            SSLParameters parameters = socket.getSSLParameters();
            parameters.setServerNames(List.of(new SNIHostName(name)));
            socket.setSSLParameters(parameters);
            socket.setSoTimeout(30_000);
            socket.getOutputStream()
                    .write("GET / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n".getBytes(US_ASCII));
            assertThat(socket.getInputStream().readAllBytes()).asString().startsWith("HTTP/1.1 200");
            return socket.getSession().getPeerCertificates()[0];
        }
    }
}
