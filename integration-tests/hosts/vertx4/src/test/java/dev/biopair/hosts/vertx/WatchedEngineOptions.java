package dev.biopair.hosts.vertx;

import dev.biopair.hosts.Run;
import io.netty.handler.ssl.DelegatingSslContext;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.vertx.core.net.JdkSSLEngineOptions;
import io.vertx.core.spi.tls.SslContextFactory;
import java.lang.reflect.Proxy;
import javax.net.ssl.SSLEngine;

/** Shows the run each handler that other options lead to, since Vert.x shows no channel. */
final class WatchedEngineOptions extends JdkSSLEngineOptions {
    private final JdkSSLEngineOptions options;
    private final Run run;

    WatchedEngineOptions(JdkSSLEngineOptions options, Run run) {
        this.options = options;
        this.run = run;
        setUseWorkerThread(options.getUseWorkerThread());
    }

    /** A proxy, because the factory's methods differ between Vert.x 4 and 5. */
    @Override
    public SslContextFactory sslContextFactory() {
        SslContextFactory factory = options.sslContextFactory();
        return (SslContextFactory) Proxy.newProxyInstance(
                getClass().getClassLoader(), new Class<?>[] {SslContextFactory.class}, (proxy, method, arguments) -> {
                    Object result = method.invoke(factory, arguments);
                    return result instanceof SslContext context ? watch(context) : proxy;
                });
    }

    private SslContext watch(SslContext context) {
        return new DelegatingSslContext(run.watch(context)) {
            @Override
            protected void initEngine(SSLEngine engine) {}

            @Override
            protected void initHandler(SslHandler handler) {
                run.watch(handler);
            }
        };
    }

    @Override
    public JdkSSLEngineOptions copy() {
        return new WatchedEngineOptions(options.copy(), run);
    }
}
