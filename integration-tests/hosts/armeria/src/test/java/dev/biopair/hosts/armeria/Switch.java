package dev.biopair.hosts.armeria;

import com.linecorp.armeria.client.ClientFactoryBuilder;
import com.linecorp.armeria.client.ClientFactoryOptions;
import com.linecorp.armeria.server.ServerBuilder;
import dev.biopair.netty.BioPairSslHandler;

/** The lines that docs/migration.md shows. */
final class Switch {
    private Switch() {}

    static void apply(ServerBuilder serverBuilder, ClientFactoryBuilder clientFactoryBuilder) {
        // manual:armeria
        serverBuilder.childChannelPipelineCustomizer(BioPairSslHandler::takeOver);
        clientFactoryBuilder.option(ClientFactoryOptions.CHANNEL_PIPELINE_CUSTOMIZER, BioPairSslHandler::takeOver);
        // manual:end
    }
}
