package dev.biopair.internal.tls;

import java.util.function.LongSupplier;

/**
 * Stops a flood of records without data, and lets an honest trickle pass. A run ends when data moves or the clock ticks.
 * Within a run, only records that come in a burst count in full.
 */
final class EmptyRecords {
    /** A ticket, or a record that comes by itself, costs 1. */
    private static final int FULL_COST = 32;

    /** No session ticket fits a record this short. A key update or an alert does, with the JDK's padding. */
    private static final int MAX_SHORT_RECORD = 64;

    private long runBegan;
    private long cost;
    private boolean inBurst;
    private long answersOwed;

    /**
     * Counts a record after the opening handshake that held no data, and returns how many the run now counts as.
     *
     * @param more whether further input has come with it
     */
    long add(int length, boolean mayBeTicket, boolean more, LongSupplier clock) {
        boolean ticket = mayBeTicket && length > MAX_SHORT_RECORD;
        boolean alone = !inBurst;
        inBurst = more;
        if (answersOwed > 0 && !ticket) {
            answersOwed--;
            return 0;
        }
        long now = clock.getAsLong();
        if (now != runBegan) {
            runBegan = now;
            cost = 0;
        }
        cost += cost > 0 && (alone || ticket) ? 1 : FULL_COST;
        return (cost + FULL_COST - 1) / FULL_COST;
    }

    void expectAnswer() {
        answersOwed++;
    }

    /** Returns whether nothing is left to remember. */
    boolean endRun() {
        cost = 0;
        return answersOwed == 0;
    }
}
