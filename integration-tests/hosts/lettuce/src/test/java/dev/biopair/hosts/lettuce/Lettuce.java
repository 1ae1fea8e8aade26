package dev.biopair.hosts.lettuce;

import dev.biopair.hosts.Host;
import dev.biopair.hosts.Pem;
import dev.biopair.hosts.Run;
import dev.biopair.testkit.Identity;
import io.lettuce.core.ClientOptions;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.SslOptions;
import io.lettuce.core.api.StatefulRedisConnection;
import io.lettuce.core.resource.ClientResources;
import io.lettuce.core.resource.NettyCustomizer;
import io.netty.channel.Channel;
import io.netty.resolver.DefaultAddressResolverGroup;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** A client with Lettuce's defaults, which is switched if the run is. */
final class Lettuce implements AutoCloseable {
    private final ClientResources resources;
    private final RedisClient client;

    Lettuce(Run run, Path directory, Identity identity) throws Exception {
        ClientResources.Builder builder =
                ClientResources.builder().addressResolverGroup(DefaultAddressResolverGroup.INSTANCE);
        if (run.isSwitched()) {
            Switch.apply(builder);
        }
        // There is one customizer, and only built resources tell which.
        ClientResources unwatched = builder.build();
        unwatched.shutdown(0, 5, TimeUnit.SECONDS).sync();
        resources = builder.nettyCustomizer(new NettyCustomizer() {
                    @Override
                    public void afterChannelInitialized(Channel channel) {
                        unwatched.nettyCustomizer().afterChannelInitialized(run.watch(channel));
                    }
                })
                .build();
        Pem pem = Pem.write(directory, "client", identity);
        client = RedisClient.create(resources);
        client.setOptions(ClientOptions.builder()
                .sslOptions(SslOptions.builder()
                        .trustManager(pem.authority().toFile())
                        .keyManager(pem.certificate().toFile(), pem.key().toFile(), null)
                        .build())
                .build());
    }

    StatefulRedisConnection<String, String> connect(int port) {
        return client.connect(RedisURI.Builder.redis(Host.ADDRESS, port)
                .withSsl(true)
                .withTimeout(Duration.ofSeconds(30))
                .build());
    }

    @Override
    public void close() throws InterruptedException {
        client.shutdown();
        resources.shutdown(0, 5, TimeUnit.SECONDS).sync();
    }
}
