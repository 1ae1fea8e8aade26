package dev.biopair.hosts;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

/** Adds what only HTTP/1.1 shows, where cancelling a request closes its connection. */
public abstract class HttpHostContract extends HostContract {
    private static final long DOWNLOAD = 1L << 30;

    /** Room for what the sockets' buffers hold. */
    private static final long IN_FLIGHT = 16 << 20;

    @Test
    void aCancelledDownloadFromABlockingServerStopsAtOnce() throws Exception {
        Run.bothWays(run -> {
            AtomicLong written = new AtomicLong();
            CountDownLatch stopped = new CountDownLatch(1);
            BlockingServer.Answers download = (request, out) -> {
                try {
                    out.write(BlockingServer.head(DOWNLOAD));
                    for (byte[] part = new byte[1 << 14]; written.get() < DOWNLOAD; written.addAndGet(part.length)) {
                        out.write(part);
                    }
                } finally {
                    stopped.countDown();
                }
            };
            try (BlockingServer server = new BlockingServer(download);
                    Host host = start(setup(run, Protocol.HTTP1, Credentials.GOOD))) {
                View client = new View();
                Runnable cancel = host.post(server.port(), new byte[1], client);
                client.awaitBody();
                cancel.run();
                long beforeCancel = written.get();

                assertThat(stopped.await(30, TimeUnit.SECONDS))
                        .as("the server stopped")
                        .isTrue();
                assertThat(written.get() - beforeCancel)
                        .as("bytes written after the cancel")
                        .isLessThan(IN_FLIGHT);
                return client.awaitEnd();
            }
        });
    }
}
