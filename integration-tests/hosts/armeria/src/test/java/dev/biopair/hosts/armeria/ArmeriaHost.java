package dev.biopair.hosts.armeria;

import com.linecorp.armeria.client.ClientFactory;
import com.linecorp.armeria.client.ClientFactoryBuilder;
import com.linecorp.armeria.client.ClientFactoryOptions;
import com.linecorp.armeria.client.WebClient;
import com.linecorp.armeria.common.HttpData;
import com.linecorp.armeria.common.HttpObject;
import com.linecorp.armeria.common.HttpRequest;
import com.linecorp.armeria.common.HttpResponse;
import com.linecorp.armeria.common.HttpResponseWriter;
import com.linecorp.armeria.common.ResponseHeaders;
import com.linecorp.armeria.common.stream.StreamMessage;
import com.linecorp.armeria.server.Server;
import com.linecorp.armeria.server.ServerBuilder;
import com.linecorp.armeria.server.ServiceRequestContext;
import dev.biopair.hosts.Credentials;
import dev.biopair.hosts.Host;
import dev.biopair.hosts.Protocol;
import dev.biopair.hosts.View;
import dev.biopair.testkit.Identity;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.ssl.ClientAuth;
import io.netty.resolver.DefaultAddressResolverGroup;
import java.net.InetSocketAddress;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

final class ArmeriaHost implements Host {
    private final Setup setup;
    private final Server server;
    private final ClientFactory clients;

    ArmeriaHost(Setup setup) {
        this.setup = setup;
        Credentials credentials = setup.credentials();
        ServerBuilder serverBuilder = Server.builder()
                .https(new InetSocketAddress(ADDRESS, 0))
                .defaultHostname("localhost")
                .tls(credentials.server().key(), credentials.server().certificate())
                .tlsCustomizer(
                        tls -> tls.trustManager(Identity.CA.certificate()).clientAuth(ClientAuth.REQUIRE))
                .requestTimeoutMillis(0)
                .service("/", this::serve);
        ClientFactoryBuilder clientBuilder = ClientFactory.builder()
                .addressResolverGroupFactory(group -> DefaultAddressResolverGroup.INSTANCE)
                .tls(credentials.client().key(), credentials.client().certificate())
                .tlsCustomizer(tls -> tls.trustManager(Identity.CA.certificate()));
        if (setup.run().isSwitched()) {
            Switch.apply(serverBuilder, clientBuilder);
        }
        Consumer<ChannelPipeline> watch = pipeline -> setup.run().watch(pipeline.channel());
        server = serverBuilder.childChannelPipelineCustomizer(watch).build();
        server.start().join();
        // A client has one customizer, and only a built factory tells which.
        try (ClientFactory unwatched = clientBuilder.build()) {
            clients = clientBuilder
                    .option(
                            ClientFactoryOptions.CHANNEL_PIPELINE_CUSTOMIZER,
                            watch.andThen(unwatched.options().channelPipelineCustomizer()))
                    .build();
        }
    }

    private HttpResponse serve(ServiceRequestContext ctx, HttpRequest request) {
        View view = setup.service().accept(Protocol.of(ctx.sessionProtocol().isMultiplex()), ctx.sslSession());
        ctx.log().whenComplete().thenAccept(log -> view.endWith(log.responseCause()));
        HttpResponseWriter response = HttpResponse.streaming();
        read(request, view).thenRun(() -> {
            response.write(ResponseHeaders.of(200));
            setup.service().answer(view, bytes -> response.tryWrite(HttpData.wrap(bytes)), response::close);
        });
        return response;
    }

    private static CompletableFuture<Void> read(StreamMessage<HttpObject> message, View view) {
        return message.peek(data -> view.receive(data.array()), HttpData.class).subscribe();
    }

    WebClient client(int port) {
        return WebClient.builder((setup.http2() ? "h2" : "h1") + "://" + ADDRESS + ":" + port)
                .factory(clients)
                .maxResponseLength(0)
                .responseTimeoutMillis(0)
                .build();
    }

    @Override
    public int port() {
        return server.activeLocalPort();
    }

    @Override
    public Runnable post(int port, byte[] body, View view) {
        HttpResponse response = client(port).post("/", body);
        read(response, view).whenComplete((none, failure) -> view.endWith(failure));
        return response::abort;
    }

    @Override
    public void close() {
        clients.close();
        // Not awaited, since its last step waits out a quiet period of two seconds.
        server.stop();
    }
}
