package dev.biopair.hosts.reactor;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.biopair.hosts.BlockingServer;
import dev.biopair.hosts.Credentials;
import dev.biopair.hosts.Host;
import dev.biopair.hosts.HttpHostContract;
import dev.biopair.hosts.Protocol;
import dev.biopair.hosts.Run;
import dev.biopair.hosts.View;
import dev.biopair.testkit.Identity;
import io.netty.channel.Channel;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.timeout.ReadTimeoutException;
import io.netty.resolver.DefaultAddressResolverGroup;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.UnaryOperator;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import reactor.netty.http.client.HttpClient;

/** What must hold in Reactor Netty, whichever way it is switched. */
abstract class ReactorContract extends HttpHostContract {
    /** Enough for a close that passes through a few tasks, and far too few to wait for a timer. */
    private static final int TURNS = 10;

    @Override
    protected abstract ReactorHost start(Host.Setup setup) throws Exception;

    @Test
    void afterAResponseTimeoutAPoolOfOneServesTheNextRequestWithoutWaiting() throws Exception {
        BlockingServer.Answers ignoreTheFirst = (request, out) -> {
            if (request > 0) {
                out.write(BlockingServer.head(0));
            }
        };
        Run.bothWays(run -> {
            try (BlockingServer server = new BlockingServer(ignoreTheFirst);
                    ReactorHost host = start(setup(run, Protocol.HTTP1, Credentials.GOOD))) {
                CompletableFuture<Channel> first = new CompletableFuture<>();
                HttpClient client = host.client
                        .baseUrl(ReactorHost.uri(server.port()))
                        .doOnConnected(connection -> first.complete(connection.channel()));

                Throwable timeout = catchThrowable(() -> client.responseTimeout(Duration.ofMillis(100))
                        .get()
                        .response()
                        .block());

                assertThat(timeout).isInstanceOf(ReadTimeoutException.class);
                assertThat(closesWithoutWaiting(first.get()))
                        .as("the pool's only connection is given up")
                        .isTrue();
                assertThat(client.get().response().block().status().code()).isEqualTo(200);
                return View.describe(timeout);
            }
        });
    }

    private static boolean closesWithoutWaiting(Channel channel) throws Exception {
        for (int turn = 0; turn < TURNS; turn++) {
            if (!channel.eventLoop().submit(channel::isOpen).get()) {
                return true;
            }
        }
        return false;
    }

    /** Makes one request, and returns the handler that carried it. */
    static SslHandler handlerOf(UnaryOperator<HttpClient> switchOver) throws Exception {
        return Run.switched(run -> {
            try (BlockingServer server = new BlockingServer((request, out) -> out.write(BlockingServer.head(0)))) {
                switchOver
                        .apply(HttpClient.newConnection().resolver(DefaultAddressResolverGroup.INSTANCE))
                        .doOnChannelInit((observer, channel, address) -> run.watch(channel))
                        .get()
                        .uri(ReactorHost.uri(server.port()))
                        .response()
                        .block();
                return run.handlers().get(0);
            }
        });
    }

    static SslContext clientContext() throws SSLException {
        return SslContextBuilder.forClient()
                .trustManager(Identity.CA.certificate())
                .build();
    }
}
