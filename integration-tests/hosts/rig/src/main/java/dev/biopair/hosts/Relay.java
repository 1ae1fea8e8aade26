package dev.biopair.hosts;

import dev.biopair.testkit.Await;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Passes TLS records between clients and a server on loopback, and can cut a connection inside one. */
public final class Relay implements AutoCloseable {
    public enum Towards {
        CLIENT,
        SERVER
    }

    /** Long enough to hold a record that passes whole and one that is cut, and within HTTP/2's first window. */
    public static final int BODY_TO_CUT = 60_000;

    private static final int CUT_AFTER = 30_000;
    private static final int HEADER = 5;
    private static final int QUIET_POLLS = 50;

    private final Listener listener = new Listener();
    private final AtomicReference<@Nullable Towards> pendingCut = new AtomicReference<>();
    private final AtomicBoolean busy = new AtomicBoolean();
    private volatile BooleanSupplier readyToCut = () -> true;
    private volatile boolean cut;

    public Relay(int serverPort) throws IOException {
        listener.start(client -> {
            Socket server = listener.own(new Socket(InetAddress.getLoopbackAddress(), serverPort));
            Listener.inBackground(() -> pass(server, client, Towards.CLIENT));
            pass(client, server, Towards.SERVER);
        });
    }

    public int port() {
        return listener.port();
    }

    /**
     * The next connection to carry {@link #BODY_TO_CUT} bytes that way gets half a record once it is quiet, and then a
     * FIN at each end.
     */
    public void cutOnce(Towards direction) {
        cutOnce(direction, () -> true);
    }

    /** Holds that record back until the condition is met. */
    public void cutOnce(Towards direction, BooleanSupplier condition) {
        readyToCut = condition;
        pendingCut.set(direction);
    }

    public boolean hasCut() {
        return cut;
    }

    /** Ends every connection with a TCP reset at each end, once they are quiet. */
    public void reset() throws IOException, InterruptedException {
        awaitQuiet();
        listener.reset();
    }

    /** An end that is writing, if only a ping, may meet a mishap there and not in a read, and then reports it otherwise. */
    private void awaitQuiet() throws InterruptedException {
        AtomicInteger quietPolls = new AtomicInteger();
        Await.until("the connections are quiet", () -> {
            if (busy.getAndSet(false)) {
                quietPolls.set(0);
            }
            return quietPolls.incrementAndGet() > QUIET_POLLS;
        });
    }

    /**
     * However one end's output stops, the other end gets a FIN. A host that closes with input unread sends a reset
     * instead, which is a matter of chance and must not change what its peer sees.
     */
    private void pass(Socket from, Socket to, Towards direction) throws IOException, InterruptedException {
        try {
            passRecords(from, to, direction);
        } finally {
            // Only this relay closes its sockets, and a FIN must not overtake its reset.
            if (!from.isClosed()) {
                to.shutdownOutput();
            }
        }
    }

    private void passRecords(Socket from, Socket to, Towards direction) throws IOException, InterruptedException {
        DataInputStream in = new DataInputStream(from.getInputStream());
        long passed = 0;
        for (byte[] header = in.readNBytes(HEADER); header.length == HEADER; header = in.readNBytes(HEADER)) {
            byte[] record =
                    Arrays.copyOf(header, HEADER + ByteBuffer.wrap(header).getChar(3));
            in.readFully(record, HEADER, record.length - HEADER);
            busy.set(true);
            passed += record.length;
            if (passed > CUT_AFTER && pendingCut.compareAndSet(direction, null)) {
                Listener.inBackground(() -> discard(in));
                Await.until("the time to cut has come", readyToCut);
                awaitQuiet();
                cut = true;
                // First, so that an alert about the cut cannot come back through.
                from.shutdownOutput();
                to.getOutputStream().write(record, 0, record.length / 2);
                return;
            }
            to.getOutputStream().write(record);
        }
    }

    private void discard(InputStream in) throws IOException {
        for (byte[] ignored = new byte[BODY_TO_CUT]; in.read(ignored) >= 0; ) {
            busy.set(true);
        }
    }

    @Override
    public void close() throws IOException {
        listener.close();
    }
}
