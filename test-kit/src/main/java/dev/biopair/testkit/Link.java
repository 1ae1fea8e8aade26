package dev.biopair.testkit;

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
            to.cut();
            return true;
        }
        return false;
    }

    @Override
    public void close() {
        client.cut();
        server.cut();
    }
}
