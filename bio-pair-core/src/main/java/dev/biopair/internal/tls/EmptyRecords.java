package dev.biopair.internal.tls;

import java.util.function.LongSupplier;

/**
 * Stops a flood of records without data, and lets an honest trickle pass. A run ends when data moves or the clock ticks.
 * Within a run, only records that come in a burst count in full.
 */
public final class EmptyRecords {
    /** A ticket, or a record that comes by itself, costs 1. */
    private static final int FULL_COST = 32;

    /** No session ticket fits a record this short. A key update or an alert does, with the JDK's padding. */
    private static final int MAX_SHORT_RECORD = 64;

    private int limit;
    private LongSupplier clock = () -> 0;
    private long runBegan;
    private long cost;
    private boolean inBurst;
    private long answersOwed;

    public void setLimit(int limit) {
        this.limit = limit;
    }

    int limit() {
        return limit;
    }

    public void setClock(LongSupplier clock) {
        this.clock = clock;
    }

    /**
     * Counts a record after the opening handshake that held no data, and returns whether the run may go on.
     *
     * @param more whether further input has come with it
     */
    boolean add(int length, boolean mayBeTicket, boolean more) {
        boolean ticket = mayBeTicket && length > MAX_SHORT_RECORD;
        boolean alone = !inBurst;
        inBurst = more;
        if (answersOwed > 0 && !ticket) {
            answersOwed--;
            return true;
        }
        long now = clock.getAsLong();
        if (now != runBegan) {
            runBegan = now;
            cost = 0;
        }
        cost += cost > 0 && (alone || ticket) ? 1 : FULL_COST;
        return cost <= (long) limit * FULL_COST;
    }

    /** We have asked for a key update. */
    void expectAnswer() {
        answersOwed++;
    }

    /** In either direction. */
    void dataMoved() {
        cost = 0;
    }
}
