package dev.biopair.netty;

import static java.util.Objects.requireNonNull;

import org.jspecify.annotations.Nullable;

/**
 * A queue of linked nodes that keeps only its last, whose link is the first.
 *
 * <p>Storing a new object in a long-lived one costs a garbage collector's write barrier, which on the data path is dearer
 * than all else that a queue does. This takes one such store for each node, where a head and a tail take two.
 */
final class Ring<N extends Ring.Node<N>> {
    /** A node is in one ring at a time. */
    interface Node<N> {
        N next();

        void setNext(N next);
    }

    private @Nullable N last;

    boolean isEmpty() {
        return last == null;
    }

    @Nullable
    N first() {
        return last == null ? null : last.next();
    }

    void add(N node) {
        if (last == null) {
            node.setNext(node);
        } else {
            node.setNext(last.next());
            last.setNext(node);
        }
        last = node;
    }

    N remove() {
        N tail = requireNonNull(last);
        N first = tail.next();
        if (first == tail) {
            last = null;
        } else {
            tail.setNext(first.next());
        }
        return first;
    }

    /** Empties the ring, and returns its last node, which still links all the others. */
    @Nullable
    N takeAll() {
        N taken = last;
        last = null;
        return taken;
    }
}
