package dev.biopair.hosts.vertx;

import dev.biopair.netty.BioPairSslContext;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslProvider;
import io.vertx.core.net.JdkSSLEngineOptions;
import io.vertx.core.spi.tls.DefaultSslContextFactory;
import io.vertx.core.spi.tls.SslContextFactory;
import javax.net.ssl.SSLException;

/** The lines that docs/migration.md shows. */
// manual:vertx
final class BioPairEngineOptions extends JdkSSLEngineOptions {
    @Override
    public SslContextFactory sslContextFactory() {
        return new DefaultSslContextFactory(SslProvider.JDK, false) {
            @Override
            public SslContext create() throws SSLException {
                return BioPairSslContext.wrap(super.create());
            }
        };
    }

    @Override
    public JdkSSLEngineOptions copy() {
        return new BioPairEngineOptions().setUseWorkerThread(getUseWorkerThread());
    }
}
// manual:end
