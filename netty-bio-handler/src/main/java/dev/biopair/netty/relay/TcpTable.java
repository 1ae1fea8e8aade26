package dev.biopair.netty.relay;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.StringTokenizer;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Linux's list of TCP sockets, which is the only way to a send queue on NIO. Reading it blocks, and costs as much for one
 * socket as for all. So a thread of its own reads it, once for all who have asked, and ends when nobody asks.
 */
final class TcpTable {
    private static final List<Path> FILES = List.of(Path.of("/proc/net/tcp"), Path.of("/proc/net/tcp6"));

    /** How long a reading waits for further questions. */
    private static final long DELAY_MILLIS = 20;

    private static final ScheduledThreadPoolExecutor READER = newReader();

    /** The reading that has not begun yet. Guarded by the class. */
    private static @Nullable CompletableFuture<Optional<Map<Ports, Long>>> nextReading;

    private record Ports(int local, int remote) {}

    private TcpTable() {}

    /** The bytes that the peer has yet to acknowledge, or {@link SendQueue#UNKNOWN}. */
    static CompletableFuture<Long> queuedBytes(int localPort, int remotePort) {
        Ports ports = new Ports(localPort, remotePort);
        return nextReading()
                .thenApply(table ->
                        table.map(queues -> queues.getOrDefault(ports, 0L)).orElse(SendQueue.UNKNOWN));
    }

    private static synchronized CompletableFuture<Optional<Map<Ports, Long>>> nextReading() {
        if (nextReading == null) {
            CompletableFuture<Optional<Map<Ports, Long>>> reading = new CompletableFuture<>();
            READER.schedule(
                    () -> {
                        beginReading();
                        reading.complete(read());
                    },
                    DELAY_MILLIS,
                    TimeUnit.MILLISECONDS);
            nextReading = reading;
        }
        return nextReading;
    }

    private static synchronized void beginReading() {
        nextReading = null;
    }

    /** Sockets that share both ports are added up, which can only make one of them wait longer. */
    private static Optional<Map<Ports, Long>> read() {
        List<Path> present = FILES.stream().filter(Files::exists).toList();
        Map<Ports, Long> queues = new HashMap<>();
        for (Path file : present) {
            try (Stream<String> rows = Files.lines(file, US_ASCII)) {
                // "sl: local:port remote:port state tx_queue:rx_queue ...", in hexadecimal.
                rows.skip(1).map(row -> new StringTokenizer(row, " :")).forEach(row -> {
                    Ports ports = new Ports((int) hexAfter(row, 2), (int) hexAfter(row, 1));
                    long queued = hexAfter(row, 1);
                    if (queued > 0) {
                        queues.merge(ports, queued, Long::sum);
                    }
                });
            } catch (IOException | RuntimeException unreadable) {
                return Optional.empty();
            }
        }
        return present.isEmpty() ? Optional.empty() : Optional.of(queues);
    }

    private static long hexAfter(StringTokenizer row, int skipped) {
        for (int i = 0; i < skipped; i++) {
            row.nextToken();
        }
        return Long.parseLong(row.nextToken(), 16);
    }

    private static ScheduledThreadPoolExecutor newReader() {
        ScheduledThreadPoolExecutor reader =
                new ScheduledThreadPoolExecutor(1, new DefaultThreadFactory("relay-tcp-table", true));
        reader.setKeepAliveTime(1, TimeUnit.SECONDS);
        reader.allowCoreThreadTimeOut(true);
        return reader;
    }
}
