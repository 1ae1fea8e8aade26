package dev.biopair.benchmarks;

/** How many requests a client keeps in flight, and how large each reply is. */
public enum Pipelining {
    LONE("1, 100 B", 1, 100, 100),
    SMALL("64, 100 B", 64, 100, 2048),
    MEDIUM("32, 4 KiB", 32, 4 * 1024, 512),
    LARGE("8, 64 KiB", 8, 64 * 1024, 64),
    HUGE("2, 1 MiB", 2, 1024 * 1024, 4);

    final String label;
    final int inFlight;
    final int replySize;

    /** Enough for an operation to dwarf the hand-over to the event loop. */
    final int requests;

    Pipelining(String label, int inFlight, int replySize, int requests) {
        this.label = label;
        this.inFlight = inFlight;
        this.replySize = replySize;
        this.requests = requests;
    }
}
