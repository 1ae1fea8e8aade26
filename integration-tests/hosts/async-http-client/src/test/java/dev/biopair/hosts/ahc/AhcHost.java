package dev.biopair.hosts.ahc;

import dev.biopair.hosts.Host;
import dev.biopair.hosts.View;
import dev.biopair.testkit.Identity;
import io.netty.channel.Channel;
import io.netty.handler.codec.http.HttpHeaders;
import io.netty.handler.ssl.SslContextBuilder;
import java.io.IOException;
import java.time.Duration;
import java.util.function.Consumer;
import javax.net.ssl.SSLException;
import org.asynchttpclient.AsyncHandler;
import org.asynchttpclient.AsyncHttpClient;
import org.asynchttpclient.DefaultAsyncHttpClientConfig;
import org.asynchttpclient.Dsl;
import org.asynchttpclient.HttpResponseBodyPart;
import org.asynchttpclient.HttpResponseStatus;
import org.asynchttpclient.ListenableFuture;

final class AhcHost implements Host {
    private final PlainNettyServer server;
    private final AsyncHttpClient client;

    AhcHost(Setup setup) throws SSLException {
        server = new PlainNettyServer(setup.credentials().server(), setup.service());
        Identity identity = setup.credentials().client();
        DefaultAsyncHttpClientConfig.Builder config = Dsl.config()
                .setHttp2Enabled(setup.http2())
                .setShutdownQuietPeriod(Duration.ZERO)
                .setSslContext(SslContextBuilder.forClient()
                        .trustManager(Identity.CA.certificate())
                        .keyManager(identity.key(), identity.certificate())
                        .applicationProtocolConfig(PlainNettyServer.alpn(setup.http2() ? "h2" : "http/1.1"))
                        .build());
        Consumer<Channel> initializer = setup.run()::watch;
        if (setup.run().isSwitched()) {
            Switch.apply(config);
            initializer = initializer.andThen(config.build().getHttpAdditionalChannelInitializer());
        }
        client = Dsl.asyncHttpClient(config.setHttpAdditionalChannelInitializer(initializer));
    }

    @Override
    public int port() {
        return server.port();
    }

    @Override
    public Runnable post(int port, byte[] body, View view) {
        ListenableFuture<Void> response = client.preparePost("https://" + ADDRESS + ":" + port)
                .setBody(body)
                .execute(new AsyncHandler<>() {
                    @Override
                    public State onStatusReceived(HttpResponseStatus status) {
                        return State.CONTINUE;
                    }

                    @Override
                    public State onHeadersReceived(HttpHeaders headers) {
                        return State.CONTINUE;
                    }

                    @Override
                    public State onBodyPartReceived(HttpResponseBodyPart part) {
                        view.receive(part.getBodyPartBytes());
                        return State.CONTINUE;
                    }

                    @Override
                    public void onRetry() {
                        view.note("retry");
                    }

                    @Override
                    public void onThrowable(Throwable failure) {
                        view.endWith(failure);
                    }

                    @Override
                    public Void onCompleted() {
                        view.end(View.COMPLETE);
                        return null;
                    }
                });
        return () -> response.cancel(true);
    }

    @Override
    public void close() throws IOException {
        client.close();
        server.close();
    }
}
