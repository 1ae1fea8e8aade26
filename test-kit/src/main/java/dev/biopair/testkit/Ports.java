package dev.biopair.testkit;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.junit.jupiter.api.condition.OS;

/** Loopback ports for servers that cannot pick their own, or that start later. */
public final class Ports {
    private static final Queue<Socket> RESERVATIONS = new ConcurrentLinkedQueue<>();

    private Ports() {}

    /**
     * Returns a port that refuses connections until a server binds it with SO_REUSEADDR.
     *
     * <p>On Linux it stays bound for the life of the JVM. A port that was closed can go to another test, or live on in
     * a child process that another test is starting.
     */
    public static int reserve() throws IOException {
        Socket reservation = new Socket();
        reservation.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
        int port = reservation.getLocalPort();
        if (OS.LINUX.isCurrentOs()) {
            reservation.setReuseAddress(true);
            RESERVATIONS.add(reservation);
        } else {
            // BSD's SO_REUSEADDR does not let two sockets share one address.
            reservation.close();
        }
        return port;
    }
}
