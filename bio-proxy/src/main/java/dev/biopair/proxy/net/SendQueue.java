package dev.biopair.proxy.net;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.unix.RawUnixChannelOption;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.StringTokenizer;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Asks the kernel whether a socket's peer has all that was written to it, since a reset would drop the rest. */
public final class SendQueue {
    public static final long UNKNOWN = -1;

    /** An answer may describe the socket as it was this long ago. */
    public static final long MAX_AGE_MILLIS = 50;

    private static final List<Path> TABLES = List.of(Path.of("/proc/net/tcp"), Path.of("/proc/net/tcp6"));

    /** Guarded by the class. Reading the tables costs as much for one socket as for all, so all share one reading. */
    private static @Nullable Map<Ports, Long> queues;

    private static long readNanos;

    private record Ports(int local, int remote) {}

    /** Linux's {@code struct tcp_info}, as far as {@code tcpi_notsent_bytes}. Netty's own copy ends before that. */
    private static final class TcpInfo {
        static final RawUnixChannelOption OPTION = new RawUnixChannelOption("TCP_INFO", 6, 11, 148);
        static final int STATE = 0;
        static final int UNACKED = 24;
        static final int NOT_SENT = 144;
        static final int CLOSED = 7;
    }

    private SendQueue() {}

    /** Zero if nothing waits or the peer has gone, {@link #UNKNOWN}, or a number that changes as the peer takes data. */
    public static long of(Channel socket) {
        try {
            if (socket instanceof EpollSocketChannel) {
                ByteBuffer info = socket.config().getOption(TcpInfo.OPTION).order(ByteOrder.nativeOrder());
                return info.get(TcpInfo.STATE) == TcpInfo.CLOSED
                        ? 0
                        : (long) info.getInt(TcpInfo.UNACKED) + info.getInt(TcpInfo.NOT_SENT);
            }
            if (socket instanceof SocketChannel tcp) {
                return lookUp(new Ports(
                        tcp.localAddress().getPort(), tcp.remoteAddress().getPort()));
            }
            // A Unix domain socket writes straight into its peer's queue.
            return 0;
        } catch (ChannelException e) {
            return UNKNOWN;
        }
    }

    private static synchronized long lookUp(Ports ports) {
        if (queues == null || System.nanoTime() - readNanos > TimeUnit.MILLISECONDS.toNanos(MAX_AGE_MILLIS)) {
            readNanos = System.nanoTime();
            queues = readTables();
        }
        return queues == null ? UNKNOWN : queues.getOrDefault(ports, 0L);
    }

    /** Sockets that share both ports are added up, which can only make one of them wait longer. */
    private static @Nullable Map<Ports, Long> readTables() {
        List<Path> present = TABLES.stream().filter(Files::exists).toList();
        Map<Ports, Long> found = new HashMap<>();
        for (Path table : present) {
            try (Stream<String> rows = Files.lines(table, US_ASCII)) {
                // "sl: local:port remote:port state tx_queue:rx_queue ...", in hexadecimal.
                rows.skip(1).map(row -> new StringTokenizer(row, " :")).forEach(row -> {
                    Ports ports = new Ports((int) hexAfter(row, 2), (int) hexAfter(row, 1));
                    long queued = hexAfter(row, 1);
                    if (queued > 0) {
                        found.merge(ports, queued, Long::sum);
                    }
                });
            } catch (IOException | RuntimeException unreadable) {
                return null;
            }
        }
        return present.isEmpty() ? null : found;
    }

    private static long hexAfter(StringTokenizer row, int skipped) {
        for (int i = 0; i < skipped; i++) {
            row.nextToken();
        }
        return Long.parseLong(row.nextToken(), 16);
    }
}
