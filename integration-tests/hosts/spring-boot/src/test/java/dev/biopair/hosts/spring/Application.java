package dev.biopair.hosts.spring;

import dev.biopair.hosts.Host;
import dev.biopair.hosts.Protocol;
import dev.biopair.hosts.View;
import io.netty.resolver.DefaultAddressResolverGroup;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.http.client.autoconfigure.reactive.ClientHttpConnectorBuilderCustomizer;
import org.springframework.boot.http.client.reactive.ReactorClientHttpConnectorBuilder;
import org.springframework.boot.reactor.netty.NettyServerCustomizer;
import org.springframework.boot.ssl.SslBundles;
import org.springframework.boot.ssl.SslManagerBundle;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.io.buffer.DataBuffer;
import org.springframework.core.io.buffer.DataBufferUtils;
import org.springframework.http.server.reactive.ServerHttpRequest;
import org.springframework.http.server.reactive.ServerHttpRequestDecorator;
import org.springframework.http.server.reactive.ServerHttpResponse;
import org.springframework.web.server.WebFilter;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.netty.http.Http2SslContextSpec;
import reactor.netty.http.HttpProtocol;
import reactor.netty.http.client.HttpClient;
import reactor.netty.http.server.HttpServerRequest;
import reactor.netty.tcp.SslProvider.GenericSslContextSpec;

/** A WebFlux application that answers every request from the service, and lets the run watch its connections. */
@Configuration(proxyBeanMethods = false)
@EnableAutoConfiguration
class Application {
    @Bean
    WebFilter service(Host.Setup setup) {
        return (exchange, chain) -> {
            ServerHttpRequest request = exchange.getRequest();
            ServerHttpResponse response = exchange.getResponse();
            HttpServerRequest underlying = ServerHttpRequestDecorator.getNativeRequest(request);
            View view = setup.service()
                    .accept(
                            Protocol.of(underlying.protocol().equals("HTTP/2.0")),
                            request.getSslInfo().getPeerCertificates()[0]);
            Flux<byte[]> answer = Flux.create(sink -> setup.service().answer(view, sink::next, sink::complete));
            return observe(
                    read(request.getBody(), view).then(response.writeWith(answer.map(response.bufferFactory()::wrap))),
                    view);
        };
    }

    @Bean
    NettyServerCustomizer watchServer(Host.Setup setup) {
        return server -> server.doOnChannelInit(
                (observer, channel, address) -> setup.run().watch(channel));
    }

    @Bean
    ClientHttpConnectorBuilderCustomizer<ReactorClientHttpConnectorBuilder> watchClient(
            Host.Setup setup, SslBundles bundles) {
        return builder -> builder.withHttpClientCustomizer(client -> (setup.http2() ? http2(client, bundles) : client)
                .resolver(DefaultAddressResolverGroup.INSTANCE)
                .doOnChannelInit((observer, channel, address) -> setup.run().watch(channel)));
    }

    /** No property makes WebClient offer HTTP/2. */
    private static HttpClient http2(HttpClient client, SslBundles bundles) {
        SslManagerBundle managers = bundles.getBundle("client").getManagers();
        GenericSslContextSpec<?> context = Http2SslContextSpec.forClient()
                .configure(builder -> builder.keyManager(managers.getKeyManagerFactory())
                        .trustManager(managers.getTrustManagerFactory()));
        return client.protocol(HttpProtocol.H2).secure(spec -> spec.sslContext(context));
    }

    static Mono<Void> read(Flux<DataBuffer> body, View view) {
        return body.doOnNext(buffer -> {
                    byte[] bytes = new byte[buffer.readableByteCount()];
                    DataBufferUtils.release(buffer.read(bytes));
                    view.receive(bytes);
                })
                .then();
    }

    static Mono<Void> observe(Mono<Void> exchange, View view) {
        return exchange.doOnSuccess(none -> view.endWith(null))
                .doOnError(view::endWith)
                .doOnCancel(() -> view.end("cancelled"));
    }
}
