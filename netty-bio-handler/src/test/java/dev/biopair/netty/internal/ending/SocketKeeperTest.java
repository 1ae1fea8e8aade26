package dev.biopair.netty.internal.ending;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.HandlerTestBase;
import dev.biopair.netty.Sockets;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Tls;
import io.netty.channel.Channel;
import io.netty.channel.ChannelOption;
import io.netty.handler.timeout.IdleStateHandler;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** An option that the handler borrows keeps what the application has set. */
class SocketKeeperTest extends HandlerTestBase {
    @RegisterExtension
    final Sockets sockets = new Sockets();

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void autoCloseIsTheApplicationsBetweenWrites(boolean chosen) {
        join(client(Tls.JDK13), server(Tls.JDK13));
        server.pipeline().addFirst(new IdleStateHandler(0, 0, 0));
        link.pump();
        link.assertDataFlows();
        assertThat(server.config().isAutoClose()).isTrue();
        server.config().setAutoClose(chosen);
        link.assertDataFlows();
        serverTls.detach();
        assertThat(server.config().isAutoClose()).isEqualTo(chosen);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void halfClosureIsTheApplicationsWhileATaskRuns(boolean chosen) throws Exception {
        BlockingQueue<Runnable> tasks = new LinkedBlockingQueue<>();
        BioPairHandler handler = client(Tls.JDK13).taskExecutor(tasks::add).build();
        Channel channel = sockets.connect(
                sockets.listen(accepted ->
                        accepted.pipeline().addLast(server(Tls.JDK13).build())),
                dialled -> dialled.pipeline().addLast(handler));
        Await.until("a task waits", () -> !tasks.isEmpty());

        // The first task can still be ahead of the one that gives the option back, within the same round of the loop.
        channel.eventLoop().submit(() -> {}).sync();
        channel.eventLoop()
                .submit(() -> channel.config().setOption(ChannelOption.ALLOW_HALF_CLOSURE, chosen))
                .sync();
        Await.until("the handshake has ended", () -> {
            Optional.ofNullable(tasks.poll()).ifPresent(Runnable::run);
            return handler.handshakeFuture().isDone();
        });

        assertThat(channel.eventLoop()
                        .submit(() -> channel.config().getOption(ChannelOption.ALLOW_HALF_CLOSURE))
                        .get())
                .isEqualTo(chosen);
    }
}
