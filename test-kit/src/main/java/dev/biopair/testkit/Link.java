package dev.biopair.testkit;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import java.util.List;

/** Carries bytes between two {@link SimChannel}s. Closing it cuts both. */
public record Link(SimChannel client, SimChannel server) implements AutoCloseable {
    private static final int SOCKET_READ_SIZE = 64 * 1024;

    /** Moves bytes, and the end of a closed channel, until nothing more can move. */
    public Link pump() {
        return pump(SOCKET_READ_SIZE);
    }

    /** As {@link #pump()}, in reads of at most {@code readSize} bytes. */
    public Link pump(int readSize) {
        boolean moved = true;
        while (moved) {
            boolean up = move(client, server, readSize);
            moved = move(server, client, readSize) || up;
        }
        return this;
    }

    /** Makes one read, if there is something to read and the receiver wants it. */
    public static boolean move(SimChannel from, SimChannel to, int readSize) {
        from.runPendingTasks();
        if (!to.wantsRead()) {
            return false;
        }
        if (from.inTransit() > 0) {
            to.receive(from.takeSent(readSize));
            return true;
        }
        if (!from.isOpen()) {
            to.endInput();
            return true;
        }
        return false;
    }

    /** Checks that each side was told of one successful handshake, and of no error. */
    public void assertHandshakesSucceeded() {
        for (SimChannel side : List.of(client, server)) {
            assertThat(side.app.errors).isEmpty();
            assertThat(side.app.events(SslHandshakeCompletionEvent.class))
                    .containsExactly(SslHandshakeCompletionEvent.SUCCESS);
        }
    }

    /** Sends a message each way, and checks that it arrives. */
    public void assertDataFlows() {
        client.send("ping");
        server.send("pong");
        pump();
        assertThat(server.app.text()).endsWith("ping");
        assertThat(client.app.text()).endsWith("pong");
    }

    @Override
    public void close() {
        client.cut();
        server.cut();
    }
}
