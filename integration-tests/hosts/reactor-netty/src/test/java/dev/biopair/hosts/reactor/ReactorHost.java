package dev.biopair.hosts.reactor;

import dev.biopair.hosts.Host;
import dev.biopair.hosts.Protocol;
import dev.biopair.hosts.Run;
import dev.biopair.hosts.View;
import dev.biopair.netty.BioPairSslContext;
import dev.biopair.testkit.Identity;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.handler.codec.http2.Http2StreamChannel;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.resolver.DefaultAddressResolverGroup;
import java.util.concurrent.CompletableFuture;
import java.util.function.UnaryOperator;
import javax.net.ssl.SSLException;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.netty.DisposableServer;
import reactor.netty.http.Http11SslContextSpec;
import reactor.netty.http.Http2SslContextSpec;
import reactor.netty.http.HttpProtocol;
import reactor.netty.http.client.HttpClient;
import reactor.netty.http.server.HttpServer;
import reactor.netty.http.server.HttpServerRequest;
import reactor.netty.http.server.HttpServerResponse;
import reactor.netty.resources.ConnectionProvider;

final class ReactorHost implements Host {
    enum Way {
        WRAP,
        TAKE_OVER
    }

    private final ConnectionProvider poolOfOne = ConnectionProvider.create("one", 1);
    private final Setup setup;
    private final DisposableServer server;
    final HttpClient client;

    ReactorHost(Setup setup, Way way) throws SSLException {
        this.setup = setup;
        Run run = setup.run();
        boolean takeOver = run.isSwitched() && way == Way.TAKE_OVER;
        UnaryOperator<SslContext> wrap = run.isSwitched() && way == Way.WRAP ? BioPairSslContext::wrap : stock -> stock;
        SslContext serverContext = wrap.apply(serverContext());
        SslContext clientContext = wrap.apply(clientContext());
        HttpProtocol protocol = setup.http2() ? HttpProtocol.H2 : HttpProtocol.HTTP11;

        HttpServer stockServer = HttpServer.create()
                .host(ADDRESS)
                .protocol(protocol)
                .secure(spec -> spec.sslContext(serverContext))
                .doOnChannelInit((observer, channel, address) -> run.watch(channel))
                .handle(this::serve);
        server = (takeOver ? Switch.server(stockServer) : stockServer).bindNow();

        HttpClient stockClient = HttpClient.create(poolOfOne)
                .resolver(DefaultAddressResolverGroup.INSTANCE)
                .protocol(protocol)
                .secure(spec -> spec.sslContext(clientContext))
                .doOnChannelInit((observer, channel, address) -> run.watch(channel));
        client = takeOver ? Switch.client(stockClient) : stockClient;
    }

    private SslContext serverContext() throws SSLException {
        Identity identity = setup.credentials().server();
        return (setup.http2()
                        ? Http2SslContextSpec.forServer(identity.key(), identity.certificate())
                        : Http11SslContextSpec.forServer(identity.key(), identity.certificate()))
                .configure(builder ->
                        builder.trustManager(Identity.CA.certificate()).clientAuth(ClientAuth.REQUIRE))
                .sslContext();
    }

    private SslContext clientContext() throws SSLException {
        Identity identity = setup.credentials().client();
        return (setup.http2() ? Http2SslContextSpec.forClient() : Http11SslContextSpec.forClient())
                .configure(builder -> builder.trustManager(Identity.CA.certificate())
                        .keyManager(identity.key(), identity.certificate()))
                .sslContext();
    }

    private Mono<Void> serve(HttpServerRequest request, HttpServerResponse response) {
        CompletableFuture<Channel> socket = new CompletableFuture<>();
        request.withConnection(connection -> socket.complete(
                connection.channel() instanceof Http2StreamChannel stream ? stream.parent() : connection.channel()));
        View view = setup.service()
                .accept(
                        Protocol.of(request.protocol().equals("HTTP/2.0")),
                        socket.join().pipeline().get(SslHandler.class).engine().getSession());
        Flux<byte[]> answer = Flux.create(sink -> setup.service().answer(view, sink::next, sink::complete));
        return observe(
                request.receive()
                        .asByteArray()
                        .doOnNext(view::receive)
                        .then(response.sendByteArray(answer).then()),
                view);
    }

    private static Mono<Void> observe(Mono<Void> exchange, View view) {
        return exchange.doOnSuccess(none -> view.endWith(null))
                .doOnError(view::endWith)
                .doOnCancel(() -> view.end("cancelled"));
    }

    static String uri(int port) {
        return "https://" + ADDRESS + ":" + port;
    }

    @Override
    public int port() {
        return server.port();
    }

    @Override
    public Runnable post(int port, byte[] body, View view) {
        Flux<byte[]> response = client.post()
                .uri(uri(port))
                .send(Mono.fromSupplier(() -> Unpooled.wrappedBuffer(body)))
                .responseContent()
                .asByteArray();
        return observe(response.doOnNext(view::receive).then(), view)
                .onErrorComplete()
                .subscribe()::dispose;
    }

    @Override
    public void close() {
        poolOfOne.disposeLater().block();
        server.disposeNow();
    }
}
