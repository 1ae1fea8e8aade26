package dev.biopair.benchmarks;

import dev.biopair.testkit.Await;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Ports;
import dev.biopair.testkit.Program;
import io.lettuce.core.ClientOptions;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisFuture;
import io.lettuce.core.RedisURI;
import io.lettuce.core.SslOptions;
import io.lettuce.core.api.async.RedisAsyncCommands;
import io.lettuce.core.resource.ClientResources;
import io.lettuce.core.resource.EventLoopGroupProvider;
import io.lettuce.core.resource.NettyCustomizer;
import io.netty.channel.Channel;
import io.netty.channel.EventLoopGroup;
import io.netty.resolver.DefaultAddressResolverGroup;
import io.netty.util.concurrent.EventExecutorGroup;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.ImmediateEventExecutor;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** Lettuce, with its default engine, against a {@code redis-server} of its own. Another thread issues 64 GETs at a time. */
final class LettuceWorkload implements Workload {
    private static final int AT_A_TIME = 64;
    private static final String VALUE = "v".repeat(100);

    private final Stack stack;
    private final int requests;
    private final Program redis;
    private final EventLoopGroup loop = LoopTime.newMeasuredLoop();
    private final RedisClient client;
    private final RedisAsyncCommands<String, String> commands;
    private final CompletableFuture<Channel> channel = new CompletableFuture<>();

    LettuceWorkload(Stack stack, int requests) throws Exception {
        this.stack = stack;
        this.requests = requests;
        Path directory = Files.createTempDirectory(Path.of("."), "redis").toAbsolutePath();
        Path authority = Identity.CA.writeCertificate(directory.resolve("ca.pem"));
        int port = Ports.reserve();
        redis = Program.start(
                directory,
                "redis-server",
                "--bind",
                "127.0.0.1",
                "--port",
                0,
                "--save",
                "",
                "--tls-port",
                port,
                "--tls-auth-clients",
                "no",
                "--tls-cert-file",
                Identity.SERVER.writeCertificate(directory.resolve("server.pem")),
                "--tls-key-file",
                Identity.SERVER.writeKey(directory.resolve("key.pem")));
        Runtime.getRuntime().addShutdownHook(new Thread(redis::close));
        Await.until("Redis listens", () -> redis.output().contains("Ready to accept"));
        // The measured loop is an NIO one.
        System.setProperty("io.lettuce.core.epoll", "false");
        client = RedisClient.create(ClientResources.builder()
                .addressResolverGroup(DefaultAddressResolverGroup.INSTANCE)
                .eventLoopGroupProvider(new OneLoop(loop))
                .nettyCustomizer(new NettyCustomizer() {
                    @Override
                    public void afterChannelInitialized(Channel initialized) {
                        stack.applyTo(initialized);
                        channel.complete(initialized);
                    }
                })
                .build());
        client.setOptions(ClientOptions.builder()
                .sslOptions(
                        SslOptions.builder().trustManager(authority.toFile()).build())
                .build());
        commands = client.connect(
                        RedisURI.Builder.redis("127.0.0.1", port).withSsl(true).build())
                .async();
        commands.set("key", VALUE).get();
    }

    @Override
    public void run() throws Exception {
        for (int sent = 0; sent < requests; sent += AT_A_TIME) {
            List<RedisFuture<String>> replies =
                    Stream.generate(() -> commands.get("key")).limit(AT_A_TIME).toList();
            for (RedisFuture<String> reply : replies) {
                if (!VALUE.equals(reply.get(30, TimeUnit.SECONDS))) {
                    throw new IllegalStateException("a reply is wrong");
                }
            }
        }
    }

    @Override
    public void finish() {
        stack.check(channel.join());
        client.shutdown();
        client.getResources().shutdown(0, 1, TimeUnit.SECONDS).syncUninterruptibly();
        redis.close();
    }

    private record OneLoop(EventLoopGroup loop) implements EventLoopGroupProvider {
        @Override
        @SuppressWarnings("unchecked") // Lettuce asks for the type of group that NIO uses.
        public <T extends EventLoopGroup> T allocate(Class<T> type) {
            return (T) loop;
        }

        @Override
        public int threadPoolSize() {
            return 1;
        }

        @Override
        public Future<Boolean> release(EventExecutorGroup group, long quiet, long timeout, TimeUnit unit) {
            group.shutdownGracefully(0, 1, TimeUnit.SECONDS);
            return shutdown(quiet, timeout, unit);
        }

        @Override
        public Future<Boolean> shutdown(long quiet, long timeout, TimeUnit unit) {
            return ImmediateEventExecutor.INSTANCE.newSucceededFuture(true);
        }
    }
}
