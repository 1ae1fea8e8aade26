package dev.biopair.netty.internal.pump;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.HandlerTestBase;
import dev.biopair.netty.Sockets;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Tls;
import io.netty.channel.Channel;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class AutoReadWatchTest extends HandlerTestBase {
    @RegisterExtension
    final Sockets sockets = new Sockets();

    @Test
    void theOneTimerOfAnEventLoopFindsEachChannelWhoseAutoReadWasTurnedOff() throws Exception {
        List<Channel> accepted = new CopyOnWriteArrayList<>();
        InetSocketAddress address = sockets.listen(child -> {
            child.pipeline().addLast(server(Tls.JDK13).build());
            accepted.add(child);
        });
        List<Channel> clients = Stream.generate(() -> sockets.connect(address, silent -> {}))
                .limit(3)
                .toList();
        Await.until("all are accepted", () -> accepted.size() == 3);

        for (int i = 0; i < 3; i++) {
            Channel waiting = accepted.get(i);
            waiting.eventLoop()
                    .submit(() -> waiting.config().setAutoRead(false))
                    .sync();
            clients.get(i).pipeline().addLast(client(Tls.JDK13).build());
            assertThat(BioPairHandler.find(waiting.pipeline()).handshakeFuture().get())
                    .isSameAs(waiting);
        }
    }
}
