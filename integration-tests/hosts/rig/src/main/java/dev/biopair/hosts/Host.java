package dev.biopair.hosts;

import java.io.IOException;
import java.nio.file.Path;

/** A host's server and client, both on loopback, and both switched if the run is. */
public interface Host extends AutoCloseable {
    String ADDRESS = "127.0.0.1";

    /** The server demands a client certificate. The directory is for files that the host needs. */
    record Setup(Run run, Protocol protocol, Credentials credentials, Service service, Path directory) {
        public boolean http2() {
            return protocol == Protocol.HTTP2;
        }
    }

    /** The server's port. */
    int port();

    /** Posts a body from the client, tells the view what comes of it, and returns the way to cancel. */
    Runnable post(int port, byte[] body, View view);

    @Override
    void close() throws IOException, InterruptedException;
}
