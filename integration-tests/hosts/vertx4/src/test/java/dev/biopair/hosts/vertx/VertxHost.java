package dev.biopair.hosts.vertx;

import dev.biopair.hosts.Host;
import dev.biopair.hosts.Pem;
import dev.biopair.hosts.Protocol;
import dev.biopair.hosts.View;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.ClientAuth;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.net.JdkSSLEngineOptions;
import io.vertx.core.net.PemKeyCertOptions;
import io.vertx.core.net.PemTrustOptions;
import io.vertx.core.net.TCPSSLOptions;
import java.util.concurrent.CompletableFuture;

final class VertxHost implements Host {
    private final Vertx vertx = Vertx.vertx(new VertxOptions().setEventLoopPoolSize(2));
    private final Setup setup;
    private final HttpServer server;
    private final HttpClient client;

    /** With SNI the server makes its handler later, and that runs the engine's tasks on a worker here. */
    VertxHost(Setup setup, boolean sniAndWorkers) throws Exception {
        this.setup = setup;
        HttpServerOptions serverOptions =
                new HttpServerOptions().setClientAuth(ClientAuth.REQUIRED).setSni(sniAndWorkers);
        secure(
                serverOptions,
                Pem.write(setup.directory(), "server", setup.credentials().server()),
                sniAndWorkers);
        server = await(vertx.createHttpServer(serverOptions)
                .requestHandler(this::serve)
                .listen(0, ADDRESS));

        HttpClientOptions clientOptions =
                new HttpClientOptions().setProtocolVersion(setup.http2() ? HttpVersion.HTTP_2 : HttpVersion.HTTP_1_1);
        secure(
                clientOptions,
                Pem.write(setup.directory(), "client", setup.credentials().client()),
                sniAndWorkers);
        client = vertx.createHttpClient(clientOptions);
    }

    private void secure(TCPSSLOptions options, Pem pem, boolean workers) {
        JdkSSLEngineOptions engine = setup.run().isSwitched() ? new BioPairEngineOptions() : new JdkSSLEngineOptions();
        options.setSsl(true)
                .setUseAlpn(setup.http2())
                .setSslEngineOptions(new WatchedEngineOptions(engine.setUseWorkerThread(workers), setup.run()))
                .setKeyCertOptions(new PemKeyCertOptions()
                        .setCertPath(pem.certificate().toString())
                        .setKeyPath(pem.key().toString()))
                .setTrustOptions(
                        new PemTrustOptions().addCertPath(pem.authority().toString()));
    }

    private void serve(HttpServerRequest request) {
        View view = setup.service().accept(Protocol.of(request.version() == HttpVersion.HTTP_2), request.sslSession());
        HttpServerResponse response = request.response().setChunked(true).exceptionHandler(view::endWith);
        request.exceptionHandler(view::endWith)
                .handler(part -> view.receive(part.getBytes()))
                .endHandler(whole -> setup.service()
                        .answer(
                                view,
                                bytes -> response.write(Buffer.buffer(bytes)),
                                () -> response.end().onComplete(done -> view.endWith(done.cause()))));
    }

    @Override
    public int port() {
        return server.actualPort();
    }

    @Override
    public Runnable post(int port, byte[] body, View view) {
        CompletableFuture<Runnable> cancel = new CompletableFuture<>();
        // On an event loop, so that the response has its handlers before its body arrives.
        vertx.runOnContext(begin -> client.request(HttpMethod.POST, port, ADDRESS, "/")
                .compose(request -> {
                    cancel.complete(request::reset);
                    return request.send(Buffer.buffer(body));
                })
                .compose(response ->
                        response.handler(part -> view.receive(part.getBytes())).end())
                .onComplete(done -> view.endWith(done.cause())));
        return () -> cancel.join().run();
    }

    @Override
    public void close() {
        await(vertx.close());
    }

    private static <T> T await(Future<T> future) {
        return future.toCompletionStage().toCompletableFuture().join();
    }
}
