package dev.biopair.examples;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairSslHandler;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBufAllocator;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class QuickStartTest {
    @RegisterExtension
    final Loopback loopback = new Loopback();

    @Test
    void theClientGetsItsEcho() {
        CompletableFuture<String> reply = new CompletableFuture<>();
        int port = loopback.listen(channel -> QuickStart.server(channel.pipeline(), Tls.JDK13.server()));

        loopback.connect(
                        port,
                        channel -> QuickStart.client(
                                channel.pipeline(), Tls.JDK13.client(), "localhost", port, reply::complete))
                .writeAndFlush("hello\n");

        assertThat(reply).succeedsWithin(Duration.ofSeconds(30)).isEqualTo("echo: hello");
    }

    @Test
    void theSwitchGivesOurHandler() {
        assertThat(QuickStart.switchOver(Tls.JDK13.server()).newHandler(ByteBufAllocator.DEFAULT))
                .isInstanceOf(BioPairSslHandler.class);
    }
}
