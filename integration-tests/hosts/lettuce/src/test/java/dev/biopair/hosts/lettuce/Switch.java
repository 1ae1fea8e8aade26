package dev.biopair.hosts.lettuce;

import dev.biopair.netty.BioPairSslHandler;
import dev.biopair.netty.FlushMode;
import io.lettuce.core.resource.ClientResources;
import io.lettuce.core.resource.NettyCustomizer;
import io.netty.channel.Channel;

/** The lines that docs/migration.md shows. */
final class Switch {
    private Switch() {}

    static void apply(ClientResources.Builder resources) {
        // manual:lettuce
        resources.nettyCustomizer(new NettyCustomizer() {
            @Override
            public void afterChannelInitialized(Channel channel) {
                BioPairSslHandler.takeOver(
                        channel.pipeline(),
                        tls -> tls.flushMode(FlushMode.PER_LOOP).mergeReads(true));
            }
        });
        // manual:end
    }
}
