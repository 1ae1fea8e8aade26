package dev.biopair.netty.internal.pump;

import dev.biopair.Bio;
import dev.biopair.BioFilter;
import dev.biopair.Need;
import dev.biopair.TlsEndpoint;
import dev.biopair.TlsFilter;
import dev.biopair.netty.internal.config.Policy;
import dev.biopair.netty.internal.ending.Lifecycle;
import dev.biopair.netty.internal.inbound.NetworkInput;
import dev.biopair.netty.internal.outbound.Encryptor;
import dev.biopair.netty.internal.outbound.NetworkOutput;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import java.util.function.Consumer;
import java.util.function.Supplier;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/** Calls the filter, and gives it the input, the room and the tasks that it asks for. */
final class FilterDriver implements Consumer<ByteBuf>, Encryptor.Filter {
    /** A filter that reports this many steps in a row with nothing to show would hold the event loop for ever. */
    private static final int MAX_IDLE_STEPS = 16;

    /** A merged delivery holds about this much at most, however much input has been held. */
    private static final int MAX_MERGED = 128 * 1024;

    /** More input than this holds more than one record. */
    private static final int MIN_TWO_RECORDS = TlsFilter.MAX_RECORD_SIZE + 1024;

    /** A merged delivery's buffer is at most twice its data, and this much more. */
    private static final int MAX_SPARE_ROOM = 1024;

    private final BioFilter filter;
    private final Bio network;
    private final NetworkInput input;
    private final NetworkOutput output;
    private final Lifecycle lifecycle;
    private final Supplier<Policy> policy;
    private @Nullable ByteBuf plaintext;
    /** The task that has the filter. It is cleared only once the loop has seen it end. */
    private @Nullable Task task;

    private int idleSteps;

    private boolean tookWholeUnit;

    /** Set around each call on the filter, so that it stays set if the filter throws. */
    private boolean filterFailed;

    FilterDriver(
            BioFilter filter,
            Bio network,
            NetworkInput input,
            NetworkOutput output,
            Lifecycle lifecycle,
            Supplier<Policy> policy) {
        this.filter = filter;
        this.network = network;
        this.input = input;
        this.output = output;
        this.lifecycle = lifecycle;
        this.policy = policy;
    }

    /** Runs the handshake as far as the input goes. The whole flight is held, to leave as one buffer. */
    Need handshake() throws IOException {
        output.hold();
        while (true) {
            feed();
            filterFailed = true;
            Need need = filter.handshake();
            filterFailed = false;
            if (need == Need.ROOM) {
                output.makeRoom();
            } else if (need != Need.INPUT || !feedMore()) {
                return need;
            }
        }
    }

    /**
     * Reads one record, or with {@code mergeReads} a run of them. It returns {@link Need#INPUT} only when there is none to give.
     * If it throws, the records before the bad one are still to be taken.
     */
    Need read() throws IOException {
        if (!policy.get().mergeReads) {
            return readUnit(null);
        }
        // A record that may be the only one is read by itself, which can be done in place. It is copied if more follow.
        if (input.unread() < MIN_TWO_RECORDS || !hasMoreData()) {
            Need need = readUnit(null);
            if (plaintext == null || need != Need.NOTHING || !hasMoreData()) {
                return need;
            }
        }
        ByteBuf first = plaintext;
        ByteBuf merged = network.allocator()
                .ioBuffer((first == null ? 0 : first.readableBytes()) + Math.min(input.unread(), MAX_MERGED));
        plaintext = merged;
        if (first != null) {
            merged.writeBytes(first, first.readerIndex(), first.readableBytes());
            first.release();
        }
        // A run stops at a record without data, which may need an answer or be the peer's close.
        Need need;
        int before;
        do {
            before = merged.writerIndex();
            need = readUnit(merged);
        } while (need == Need.NOTHING
                && (merged.writerIndex() > before || !tookWholeUnit)
                && merged.writerIndex() < MAX_MERGED - TlsFilter.MAX_RECORD_SIZE
                && hasMoreData());
        if (merged.capacity() > MAX_SPARE_ROOM + 2 * merged.readableBytes()) {
            // A peer can end each run early, and must not make every byte that the application keeps hold a large
            // buffer.
            plaintext = network.allocator().ioBuffer(merged.readableBytes()).writeBytes(merged);
            merged.release();
        }
        return need;
    }

    private boolean hasMoreData() throws IOException {
        feed();
        return input.unread() > 0 && filter.isDataNext() && !filter.isHandshaking() && !lifecycle.isHandshaking();
    }

    /** With a null target, the filter gives its plaintext to {@link #accept}. */
    private Need readUnit(@Nullable ByteBuf target) throws IOException {
        int unread = network.writePending();
        int unsent = network.pending();
        int decoded = target == null ? 0 : target.writerIndex();
        filterFailed = true;
        Need need = target == null ? filter.read(this) : filter.readInto(target);
        filterFailed = false;
        boolean gaveData = target == null ? plaintext != null : target.writerIndex() > decoded;
        tookWholeUnit = need == Need.NOTHING;
        int reply = network.pending() - unsent;
        checkProgress(need != Need.NOTHING || gaveData || reply > 0 || network.writePending() != unread);
        if (reply > 0) {
            limitReplies(reply);
        }
        if (need == Need.ROOM && network.pending() > 0) {
            output.makeRoom();
        }
        // An idle filter need not be asked again. After a record without data it is, since the record may have been a
        // close.
        if (need == Need.INPUT || (need == Need.NOTHING && gaveData && filter.isIdle())) {
            return feedMore() ? Need.NOTHING : Need.INPUT;
        }
        return need;
    }

    @Override
    public void accept(ByteBuf decoded) {
        if (plaintext != null) {
            decoded.release();
            throw new IllegalStateException("the filter gave two buffers in one read");
        }
        plaintext = decoded;
    }

    /** Whether the last read got through a record, and did not merely gather part of one. */
    boolean tookWholeUnit() {
        return tookWholeUnit;
    }

    /** What the last read gave. The caller owns it. */
    @Nullable
    ByteBuf takePlaintext() {
        ByteBuf taken = plaintext;
        plaintext = null;
        if (taken != null && !taken.isReadable()) {
            taken.release();
            return null;
        }
        return taken;
    }

    /** Takes one step of writing. The caller makes room, since that can end the connection. */
    @Override
    public Need write(ByteBuf source) throws IOException {
        int readable = source.readableBytes();
        filterFailed = true;
        Need need = filter.write(source);
        filterFailed = false;
        checkProgress(need != Need.NOTHING || readable == 0 || source.readableBytes() != readable);
        return need;
    }

    @Override
    public int maxRecordSize() {
        return filter instanceof TlsEndpoint tls ? tls.maxRecordSize() : TlsFilter.MAX_RECORD_SIZE;
    }

    @Override
    public boolean merges() {
        return policy.get().mergeWrites;
    }

    /** The filter has thrown only because its input ended, so it has no alert to send. */
    void inputWasCut() {
        filterFailed = false;
    }

    boolean hasFailed() {
        return filterFailed;
    }

    /** Starts the task that the filter has asked for, and returns whether it is done already. */
    boolean startTask(ChannelHandlerContext ctx, Runnable onDone) throws SSLException {
        task = new Task(filter, ctx, onDone);
        return task.start(policy.get().taskExecutor);
    }

    /** Returns whether the filter is free again, and throws what a finished task threw. */
    boolean collectTask() throws Throwable {
        Task last = task;
        if (last != null && last.isDone()) {
            task = null;
            last.rethrow();
        }
        return task == null;
    }

    /** False while a task has the filter, and for a callback that comes from inside it. */
    boolean isFree() {
        return task == null && !filterFailed;
    }

    boolean isBusy() {
        return task != null;
    }

    /** Moves waiting input into the pair, and returns whether the filter has anything new to see. */
    boolean feed() throws IOException {
        return input.feed(lifecycle.hasTransportInputEnded());
    }

    void release() {
        ReferenceCountUtil.release(takePlaintext());
        input.close();
        // A running task closes the filter itself, so that the event loop never waits for the engine's lock.
        if (task == null || !task.abandon()) {
            filter.close();
        }
    }

    private boolean feedMore() throws IOException {
        if (feed()) {
            return true;
        }
        if (input.isWaitingForRoom()) {
            throw new IllegalStateException("the filter asks for input with the pair full");
        }
        return false;
    }

    private void checkProgress(boolean progress) {
        idleSteps = progress ? 0 : idleSteps + 1;
        if (idleSteps > MAX_IDLE_STEPS) {
            throw new IllegalStateException("the filter needs nothing, yet makes no progress");
        }
    }

    private void limitReplies(int bytes) throws IOException {
        output.countReply(bytes);
        int limit = policy.get().maxPendingReplies;
        if (output.replyBytes() > limit) {
            output.flush();
            output.reap();
            if (output.replyBytes() > limit) {
                throw new SSLException("the peer asked for more than " + limit
                        + " bytes of replies without reading them (maxPendingReplies)");
            }
        }
    }
}
