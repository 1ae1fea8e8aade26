package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBufAllocator;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SessionTicketsTest {
    private BioPairHandler client;
    private BioPairHandler server;

    private Link connect(Tls tls, boolean hold) {
        client = BioPairHandler.tlsClient(tls.client(), "localhost", 443).build();
        server = BioPairHandler.tlsServer(tls.server()).build();
        Link link = new Link(
                new SimChannel(ByteBufAllocator.DEFAULT, true, client),
                new SimChannel(ByteBufAllocator.DEFAULT, true, server));
        if (hold) {
            SessionTickets.holdUntilFirstWrite(link.server().pipeline(), server);
        }
        return link.pump();
    }

    @ParameterizedTest
    @ValueSource(strings = {"write", "shutdownOutput", "close"})
    void theJdksTicketLeavesWithWhatIsSentNext(String next) {
        try (Link unheld = connect(Tls.JDK13, false)) {
            assertThat(unheld.server().flushSizes())
                    .as("the flight and the ticket")
                    .hasSize(2);
        }
        try (Link link = connect(Tls.JDK13, true)) {
            link.client().send("upload");
            assertThat(link.pump().server().app.text()).isEqualTo("upload");
            assertThat(link.server().flushSizes()).hasSize(1);
            switch (next) {
                case "write" -> link.server().send("reply");
                case "shutdownOutput" -> server.shutdownOutput();
                default -> link.server().closeGracefully();
            }
            link.pump();
            assertThat(link.server().flushSizes()).hasSize(2);
            assertThat(link.client().app.errors).isEmpty();
            assertThat(client.sslCloseFuture().isSuccess()).isEqualTo(!next.equals("write"));
        }
    }

    @EveryTls
    void noHandshakeIsHeldUp(Tls tls) {
        try (Link link = connect(tls, true)) {
            link.assertHandshakesSucceeded();
            link.assertDataFlows();
        }
    }
}
