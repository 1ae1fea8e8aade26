package dev.biopair.netty.relay;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.util.concurrent.Future;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * What goes to one peer: the other peer's data, and behind it the clean end, if that comes.
 *
 * <p>The channel is given one batch at a time. While a batch is under way, further data gathers in the {@link Backlog}, so
 * a peer that stalls never has many small writes queued for it.
 */
final class Output {
    /** Reading from the other peer stops when this much memory is held. It is also the size of a full batch. */
    private static final int HIGH_WATER_MARK = 128 * 1024;

    private static final int LOW_WATER_MARK = 64 * 1024;

    /** The leg that the output belongs to. */
    interface Owner {
        /** Sends close_notify or a FIN. */
        Future<?> sendCleanEnd();

        void dataWritten();

        void outputLost(Throwable cause);

        void outputEnded();
    }

    private enum State {
        OPEN,
        /** The other peer has ended cleanly, and that end waits behind its data. */
        DRAINING,
        SENDING_END,
        ENDED,
        /** What it has is still written, but no more is taken, and no clean end may follow. */
        CUT,
        /** A write has failed. */
        LOST
    }

    private final Owner owner;
    private final Backlog backlog;

    /** Null until the leg is ready. */
    private @Nullable Channel channel;

    private State state = State.OPEN;
    private int writesUnderWay;
    private long memoryUnderWay;
    private boolean everWritten;

    Output(Owner owner, ByteBufAllocator allocator) {
        this.owner = owner;
        backlog = new Backlog(allocator);
    }

    void attach(Channel ready) {
        channel = ready;
        flush();
        endIfDue();
    }

    boolean isOpen() {
        return state == State.OPEN;
    }

    boolean isLost() {
        return state == State.LOST;
    }

    /** Whether all the data is with the kernel, and the clean end is on its way or sent. */
    boolean isEnding() {
        return state == State.SENDING_END || state == State.ENDED;
    }

    boolean hasEnded() {
        return state == State.ENDED;
    }

    /** Whether all that it will ever send is with the kernel. */
    boolean isFinished() {
        return writesUnderWay == 0 && !hasBacklog() && (hasEnded() || state == State.CUT || isLost());
    }

    boolean hasBacklog() {
        return !backlog.isEmpty();
    }

    boolean hasEverWritten() {
        return everWritten;
    }

    /** Whether the other peer should be read. An output that has ended drops data, so that a peer stuck writing gets to read. */
    boolean wantsData(boolean isReadingNow) {
        return !isOpen() || backlog.memory() + memoryUnderWay < (isReadingNow ? HIGH_WATER_MARK : LOW_WATER_MARK);
    }

    /** Takes the caller's reference. */
    void send(ByteBuf data) {
        if (!isOpen() || !data.isReadable()) {
            data.release();
            return;
        }
        backlog.add(data);
        if (backlog.memory() >= HIGH_WATER_MARK) {
            flush();
        }
    }

    void flush() {
        Channel to = channel;
        // Once no more data can come, nothing is gained by gathering it.
        if (to == null || !hasBacklog() || (writesUnderWay > 0 && isOpen())) {
            return;
        }
        everWritten = true;
        for (ByteBuf data = backlog.poll(); data != null; data = backlog.poll()) {
            write(to, data);
        }
        to.flush();
    }

    /** The other peer has ended cleanly. */
    void end() {
        if (isOpen()) {
            state = State.DRAINING;
            flush();
            endIfDue();
        }
    }

    /** No more data will come, and no clean end. */
    void cut() {
        if (isOpen()) {
            state = State.CUT;
            flush();
        }
    }

    void discard() {
        backlog.discard();
    }

    private void write(Channel to, ByteBuf data) {
        long memory = Backlog.memoryOf(data);
        writesUnderWay++;
        memoryUnderWay += memory;
        to.write(data).addListener(write -> {
            writesUnderWay--;
            memoryUnderWay -= memory;
            if (write.isSuccess()) {
                flush();
                endIfDue();
                owner.dataWritten();
            } else {
                lose(write.cause());
            }
        });
    }

    private void lose(Throwable cause) {
        state = State.LOST;
        discard();
        owner.outputLost(cause);
    }

    /** The end waits for the writes, because it does not travel through the pipeline and could overtake them. */
    private void endIfDue() {
        Channel to = channel;
        if (state != State.DRAINING || to == null || writesUnderWay > 0 || hasBacklog()) {
            return;
        }
        if (!everWritten && to.isActive()) {
            // A handler that opens a tunnel holds writes until the tunnel stands. This one makes the end wait for that
            // too.
            everWritten = true;
            writesUnderWay++;
            to.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(passed -> {
                writesUnderWay--;
                endIfDue();
            });
            return;
        }
        state = State.SENDING_END;
        owner.sendCleanEnd().addListener(this::endSent);
    }

    private void endSent(Future<?> end) {
        Throwable failure = end.cause();
        if (failure instanceof SSLException) {
            // The TLS handler has given up on a peer that is still there.
            lose(failure);
        } else {
            // Any other failure says that the peer has gone, and its input tells whether it left cleanly.
            state = State.ENDED;
            owner.outputEnded();
        }
    }
}
