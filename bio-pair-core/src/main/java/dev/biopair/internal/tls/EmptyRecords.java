package dev.biopair.internal.tls;

/**
 * Counts one run of records without data, so that a flood is stopped and an honest trickle passes. A tick of the clock
 * starts the count anew. Only records that come in a burst count in full.
 */
final class EmptyRecords {
    /** Session tickets and isolated records each count as 1/32 of a record. */
    private static final int FULL_COST = 32;

    private long tick;
    private long cost;
    private boolean inBurst;

    /**
     * Counts a record, and returns how many records the run now counts as.
     *
     * @param more whether further input has come with it
     */
    long add(boolean ticket, boolean more, long now) {
        boolean isolated = !inBurst;
        inBurst = more;
        if (now != tick) {
            tick = now;
            cost = 0;
        }
        cost += cost > 0 && (isolated || ticket) ? 1 : FULL_COST;
        return (cost + FULL_COST - 1) / FULL_COST;
    }
}
