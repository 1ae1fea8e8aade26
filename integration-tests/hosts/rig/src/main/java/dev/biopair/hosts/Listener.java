package dev.biopair.hosts;

import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** Accepts on loopback and serves each connection on a thread of its own, until it is closed. */
final class Listener implements AutoCloseable {
    interface Work {
        void run() throws IOException, InterruptedException;
    }

    interface Server {
        void serve(Socket socket) throws IOException, InterruptedException;
    }

    private static final System.Logger LOG = System.getLogger(Listener.class.getName());
    private static final int MAX_CONNECTIONS = 50;

    private final ServerSocket listener = new ServerSocket();
    private final List<Socket> sockets = new CopyOnWriteArrayList<>();

    Listener() throws IOException {
        listener.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
    }

    void start(Server server) {
        inBackground(() -> {
            for (int i = 0; i < MAX_CONNECTIONS; i++) {
                Socket socket = own(listener.accept());
                inBackground(() -> server.serve(socket));
            }
        });
    }

    static void inBackground(Work work) {
        Thread thread = new Thread(() -> {
            try {
                work.run();
            } catch (IOException | InterruptedException e) {
                LOG.log(Level.DEBUG, "the socket has ended, and with it the work", e);
            }
        });
        thread.setDaemon(true);
        thread.start();
    }

    /** Closes the socket when this closes. */
    Socket own(Socket socket) throws IOException {
        socket.setTcpNoDelay(true);
        sockets.add(socket);
        return socket;
    }

    int port() {
        return listener.getLocalPort();
    }

    /** Ends every connection with a TCP reset. */
    void reset() throws IOException {
        for (Socket socket : sockets) {
            if (!socket.isClosed()) {
                socket.setSoLinger(true, 0);
                socket.close();
            }
        }
    }

    @Override
    public void close() throws IOException {
        listener.close();
        for (Socket socket : sockets) {
            socket.close();
        }
    }
}
