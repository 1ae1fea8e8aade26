package dev.biopair.netty.internal.outbound;

import static java.util.Objects.requireNonNull;

import org.jspecify.annotations.Nullable;

/**
 * A queue of writes that keeps only its last, whose link is the first. A write is in one ring at a time.
 *
 * <p>Storing a new object in a long-lived one costs a garbage collector's write barrier, which on the data path is dearer
 * than all else that a queue does. This takes one such store for each write, where a head and a tail take two.
 */
class WriteRing {
    private @Nullable Write last;

    boolean isEmpty() {
        return last == null;
    }

    Write first() {
        return requireNonNull(last).next;
    }

    void link(Write write) {
        append(write, write);
    }

    Write unlinkFirst() {
        Write first = first();
        cutUpTo(first);
        return first;
    }

    /** Moves the writes from the first up to the given one to the end of another ring. */
    void relink(WriteRing target, Write lastMoved) {
        Write first = first();
        cutUpTo(lastMoved);
        target.append(first, lastMoved);
    }

    /** Empties the ring, and returns its last write, which still links all the others. */
    @Nullable
    Write takeAll() {
        Write taken = last;
        last = null;
        return taken;
    }

    private void cutUpTo(Write lastCut) {
        Write tail = requireNonNull(last);
        if (lastCut == tail) {
            last = null;
        } else {
            tail.next = lastCut.next;
        }
    }

    private void append(Write firstAdded, Write lastAdded) {
        Write tail = last;
        if (tail == null) {
            lastAdded.next = firstAdded;
        } else {
            lastAdded.next = tail.next;
            tail.next = firstAdded;
        }
        last = lastAdded;
    }
}
