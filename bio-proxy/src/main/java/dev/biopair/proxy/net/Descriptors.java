package dev.biopair.proxy.net;

import com.sun.management.UnixOperatingSystemMXBean;
import java.lang.management.ManagementFactory;

/** The process's limit on open files, and how many are in use. */
public record Descriptors(long limit, long open) {
    /** Kept free for the listeners, the status port's clients, reloads and name lookups. */
    private static final int RESERVE = 40;

    private static final int PER_CONNECTION = 2;

    public static Descriptors now() {
        return ManagementFactory.getOperatingSystemMXBean() instanceof UnixOperatingSystemMXBean unix
                        && unix.getMaxFileDescriptorCount() > 0
                ? new Descriptors(unix.getMaxFileDescriptorCount(), unix.getOpenFileDescriptorCount())
                : new Descriptors(Long.MAX_VALUE, 0);
    }

    /** How many connections fit in what is left. */
    public int connections() {
        return (int) Math.max(1, Math.min(Integer.MAX_VALUE, (limit - open - RESERVE) / PER_CONNECTION));
    }

    public long neededFor(int connections) {
        return open + RESERVE + (long) connections * PER_CONNECTION;
    }
}
