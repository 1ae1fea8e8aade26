package dev.biopair.hosts.reactor;

import dev.biopair.netty.BioPairSslHandler;
import reactor.netty.http.client.HttpClient;
import reactor.netty.http.server.HttpServer;

/** The lines that docs/migration.md shows. */
final class Switch {
    private Switch() {}

    static HttpServer server(HttpServer server) {
        // manual:reactor-netty
        server = server.doOnChannelInit((observer, channel, address) -> BioPairSslHandler.takeOver(channel.pipeline()));
        // manual:end
        return server;
    }

    static HttpClient client(HttpClient client) {
        // manual:reactor-netty
        client = client.doOnChannelInit((observer, channel, address) -> BioPairSslHandler.takeOver(channel.pipeline()));
        // manual:end
        return client;
    }
}
