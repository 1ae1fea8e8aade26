package dev.biopair.hosts.spring;

import dev.biopair.netty.BioPairSslHandler;
import org.springframework.boot.http.client.autoconfigure.reactive.ClientHttpConnectorBuilderCustomizer;
import org.springframework.boot.http.client.reactive.ReactorClientHttpConnectorBuilder;
import org.springframework.boot.reactor.netty.NettyServerCustomizer;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;

/** The lines that docs/migration.md shows. */
@Configuration(proxyBeanMethods = false)
class Switch {
    // manual:spring-boot
    @Bean
    NettyServerCustomizer bioPairServer() {
        return server ->
                server.doOnChannelInit((observer, channel, address) -> BioPairSslHandler.takeOver(channel.pipeline()));
    }

    @Bean
    ClientHttpConnectorBuilderCustomizer<ReactorClientHttpConnectorBuilder> bioPairWebClient() {
        return builder -> builder.withHttpClientCustomizer(client ->
                client.doOnChannelInit((observer, channel, address) -> BioPairSslHandler.takeOver(channel.pipeline())));
    }
    // manual:end
}
