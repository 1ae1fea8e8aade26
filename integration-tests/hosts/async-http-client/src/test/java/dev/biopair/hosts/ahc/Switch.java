package dev.biopair.hosts.ahc;

import dev.biopair.netty.BioPairSslHandler;
import org.asynchttpclient.DefaultAsyncHttpClientConfig;

/** The lines that docs/migration.md shows. */
final class Switch {
    private Switch() {}

    static void apply(DefaultAsyncHttpClientConfig.Builder config) {
        // manual:async-http-client
        config.setHttpAdditionalChannelInitializer(channel -> BioPairSslHandler.takeOver(channel.pipeline()));
        // manual:end
    }
}
