package dev.biopair.netty.internal.pump;

import dev.biopair.Need;
import dev.biopair.TlsFilter;
import dev.biopair.netty.FlushMode;
import dev.biopair.netty.internal.compat.Transports;
import dev.biopair.netty.internal.config.Policy;
import dev.biopair.netty.internal.ending.Ending;
import dev.biopair.netty.internal.ending.Lifecycle;
import dev.biopair.netty.internal.outbound.Encryptor;
import dev.biopair.netty.internal.outbound.NetworkOutput;
import dev.biopair.netty.internal.outbound.WriteQueue;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.FileRegion;
import io.netty.handler.codec.UnsupportedMessageTypeException;
import io.netty.handler.ssl.SslClosedEngineException;
import io.netty.util.concurrent.EventExecutor;
import java.io.IOException;
import java.util.function.Supplier;

/**
 * The writing half of a turn: decides when flushed writes are encrypted and given to the transport.
 *
 * <p>A flush is either carried out within its call, or joins a <em>batch</em>: flushed writes that wait so that later ones
 * can share their records and system call. A batch never makes the channel unwritable. Whatever has to wait, in a batch or
 * for a slow transport, no longer uses the caller's memory.
 */
final class Sender {
    /** A batch ends once it holds this much. */
    private static final int MAX_BATCH_BYTES = 64 * 1024;

    /** It also ends after this much work, counted in bytes of input, so that a long read does not starve its replies. */
    private static final int MAX_BATCH_WORK = 128 * 1024;

    /** Each delivery, and each flush outside a read, counts this much more, for the work that it takes however small it is. */
    private static final int RECORD_WORK = 512;

    /** More than a record's header and tag, and Netty's entry for it, add to the channel's count of pending bytes. */
    private static final int RECORD_OVERHEAD = 192;

    /** After this many windows of ciphertext, the rest of one flush is left to the loop, which yields to other channels. */
    private static final int MAX_WINDOWS = 32;

    private static final ByteBufAllocator HEAP = new UnpooledByteBufAllocator(false, true);

    private final ChannelHandlerContext ctx;
    private final Pump pump;
    private final Lifecycle lifecycle;
    private final Supplier<Policy> policy;
    private final FilterDriver driver;
    private final WriteQueue writes;
    private final Encryptor encryptor;
    private final NetworkOutput output;
    private final Ending ending;

    /** The work that has been done while the batch waited. It is 0 if there is no batch. */
    private int batchWork;

    /** Whether a task is queued that will end the batch. */
    private boolean taskQueued;

    private boolean delivering;
    private boolean encrypting;

    Sender(
            ChannelHandlerContext ctx,
            Pump pump,
            Lifecycle lifecycle,
            Supplier<Policy> policy,
            FilterDriver driver,
            WriteQueue writes,
            Encryptor encryptor,
            NetworkOutput output,
            Ending ending) {
        this.ctx = ctx;
        this.pump = pump;
        this.lifecycle = lifecycle;
        this.policy = policy;
        this.driver = driver;
        this.writes = writes;
        this.encryptor = encryptor;
        this.output = output;
        this.ending = ending;
    }

    void write(Object message, ChannelPromise promise) {
        if (!(message instanceof ByteBuf || message instanceof FileRegion)) {
            WriteQueue.reject(
                    message, promise, new UnsupportedMessageTypeException(message, ByteBuf.class, FileRegion.class));
            return;
        }
        if (lifecycle.isCleartext()) {
            ctx.write(message, promise);
            return;
        }
        // It is queued first, so that what the batch's listeners write stays behind it.
        writes.add(message, promise, lifecycle.isEstablished());
        if (isBatching()) {
            // Netty counts the writes of other threads as they are made, so the room can shrink while a batch waits.
            writes.measureRoom();
            if (!hasRoomInBatch()) {
                pump.runWriteStep(this::sendOrLeaveToPump);
                writes.measureRoom();
            }
        }
        if (!writes.fits(0)) {
            writes.count();
        }
    }

    /** Carries out the application's flush, or lets it join the batch. */
    void flush(boolean fromCallback) throws IOException {
        Policy now = policy.get();
        writes.markFlushed();
        output.requestFlush();
        boolean defers = now.flushMode == FlushMode.PER_LOOP || (delivering && now.flushMode == FlushMode.PER_READ);
        if (defers && mayBatch()) {
            joinBatch(fromCallback);
            return;
        }
        sendOrLeaveToPump();
        takeWaitingBytes(now.takesAllBytes);
    }

    private void sendOrLeaveToPump() throws IOException {
        if (!sendNow() || encryptor.hasWork()) {
            pump.run();
        }
    }

    private void joinBatch(boolean fromCallback) {
        // During a delivery it is the input that counts as work.
        batchWork = delivering ? Math.max(batchWork, 1) : batchWork + RECORD_WORK;

        encryptor.takeFlushedBytes(Long.MAX_VALUE, ctx.alloc());
        if (!fromCallback) {
            ensureBatchLeaves();
        } else if (!delivering) {
            // The pump's next turn sends the batch, unless the event loop has more tasks to run in this round.
            pump.run();
        }
    }

    /** False for a callback that comes from the middle of encrypting or sending. */
    private boolean mayEncryptHere() {
        return !encrypting && !output.isInsideTransport() && lifecycle.isEstablished() && driver.isFree();
    }

    /** Comes before a call that ends or suspends the output, which must not cost the batch that was flushed before it. */
    void prepareToEnd(boolean flushFirst) throws IOException {
        if (isBatching()) {
            sendNow();
        }
        if (flushFirst) {
            writes.markFlushed();
        }
    }

    void finishFlush() throws IOException {
        sendNow();
        takeWaitingBytes(policy.get().closesAtOnce);
    }

    /** {@code SslHandler} flushes unasked when its handshake ends, and whenever it has read a record. */
    void flushUnasked() {
        if (writes.hasUnflushed() && policy.get().readsLikeDecoder && lifecycle.isEstablished()) {
            writes.markFlushed();
        }
    }

    boolean hasUnflushed() {
        return writes.hasUnflushed();
    }

    /** Encrypts and flushes for as long as the transport takes it all. Returns false if that cannot be done from here. */
    boolean sendNow() throws IOException {
        // A listener that writes whenever its last write completes must not hold the event loop for ever.
        if (output.isCompleting() && pump.hasYielded()) {
            return false;
        }
        int windows = 0;
        while (mayEncryptHere()) {
            if (encrypt(true)) {
                pump.run();
            }
            if (!flushOutput() || !encryptor.hasWork() || ++windows == MAX_WINDOWS) {
                countWaitingWrites();
                return true;
            }
        }
        return false;
    }

    /**
     * Whether the loop must encrypt before it goes on.
     *
     * @param starved whether all the input at hand has been read
     * @param moreDataIsNear whether the next record is surely data, or the socket is about to read again
     */
    boolean mustEncryptBeforeReading(boolean starved, boolean moreDataIsNear) {
        if (!isBatching()) {
            return encryptor.hasWork() || ending.hasOutput();
        }
        boolean mayWait = moreDataIsNear
                || (starved
                        && policy.get().flushMode == FlushMode.PER_LOOP
                        && (taskQueued || Transports.mayHaveTasks(ctx.executor()))
                        && !Transports.hasReadItsEnd(ctx));
        return !mayWait || !mayBatch();
    }

    boolean isBatching() {
        return batchWork > 0;
    }

    void beginDelivery() {
        delivering = true;
    }

    /** Call after each delivery, and after a record that gave none, with the length of the plaintext. */
    void endDelivery(int length) {
        delivering = false;
        if (isBatching()) {
            batchWork += Math.min(length, MAX_BATCH_WORK) + RECORD_WORK;
        }
    }

    /** The loop's stage. Returns whether the filter has asked for a task. */
    boolean encryptInTurn(boolean moreInputFollows) throws IOException {
        boolean cutsBatchShort = isBatching() && moreInputFollows;
        int carried = cutsBatchShort && mayKeepCiphertext() ? batchWork : 0;
        boolean startedTask = encrypt(!pump.hasYielded());
        if (carried > 0 && !encryptor.hasWork()) {
            batchWork = carried;
        } else if (cutsBatchShort && lifecycle.isPlainlyOpen()) {
            flushInTurn();
        }
        return startedTask;
    }

    /** A batch must be encrypted before a record that may not be data. If it is small, it can still share a system call. */
    private boolean mayKeepCiphertext() {
        return mayBatch()
                && output.bytesInFlight() == 0
                && output.unsent() + writes.bytes() < TlsFilter.MAX_RECORD_SIZE;
    }

    void flushInTurn() throws IOException {
        if (flushOutput() && lifecycle.isEstablished() && !pump.hasYielded() && encryptor.hasWork()) {
            pump.run();
        }
        countWaitingWrites();
    }

    /** Queues the task that sends the batch, so that the event loop cannot go to sleep while it waits. */
    void ensureBatchLeaves() {
        if (!taskQueued) {
            taskQueued = true;
            ctx.executor().execute(new BatchTask(0));
        }
    }

    private final class BatchTask implements Runnable {
        /** The batch's work when this task last found it. */
        private final int workBefore;

        BatchTask(int workBefore) {
            this.workBefore = workBefore;
        }

        @Override
        public void run() {
            EventExecutor executor = ctx.executor();
            // Tasks that were queued behind this one belong to the same round, for as long as they add to the batch.
            if (!executor.inEventLoop()
                    || (batchWork > workBefore
                            && policy.get().flushMode == FlushMode.PER_LOOP
                            && !executor.isShuttingDown()
                            && Transports.hasTasks(executor))) {
                executor.execute(new BatchTask(batchWork));
                return;
            }
            taskQueued = false;
            if (isBatching()) {
                pump.runWriteStep(Sender.this::sendOrLeaveToPump);
            }
        }
    }

    /** Counting a write that is about to leave would count it twice for a moment, as plaintext and as ciphertext. */
    private void countWaitingWrites() {
        if (encryptor.hasWork()) {
            writes.count();
        }
    }

    private boolean mayBatch() {
        return batchWork < MAX_BATCH_WORK
                && lifecycle.isPlainlyOpen()
                && !lifecycle.hasTransportInputEnded()
                && (encryptor.hasWork() || output.unsent() > 0)
                && hasRoomInBatch()
                && ctx.channel().isWritable()
                && !ctx.executor().isShuttingDown();
    }

    private boolean hasRoomInBatch() {
        long records = writes.bytes() / driver.maxRecordSize() + (driver.merges() ? 1 : writes.size());
        return writes.bytes() < MAX_BATCH_BYTES && writes.fits(records * RECORD_OVERHEAD + output.unsent());
    }

    /**
     * {@code SslHandler} encrypts until its unwritten ciphertext passes the high water mark, and older versions of it encrypt
     * everything. We encrypt less, so we copy the difference. The copies are on the heap, so that a stalled peer still holds
     * little pooled memory.
     */
    private void takeWaitingBytes(boolean all) {
        if (writes.size() > 0 && lifecycle.isEstablished()) {
            long limit = ctx.channel().config().getWriteBufferHighWaterMark() + 2L * TlsFilter.MAX_RECORD_SIZE;
            encryptor.takeFlushedBytes(all ? Long.MAX_VALUE : limit, HEAP);
        }
    }

    private boolean encrypt(boolean writesToo) throws IOException {
        batchWork = 0;
        encrypting = true;
        Need need = writesToo && lifecycle.encrypts() ? encryptor.encrypt() : Need.NOTHING;
        encrypting = false;
        if (need == Need.CLOSED) {
            throw new SslClosedEngineException("the engine ended its output with flushed writes left");
        }
        ending.encrypted();
        return pump.startTaskIfNeeded(ending.awaitsTask() ? Need.TASK : need);
    }

    /** Writes and flushes all pending ciphertext, and returns whether the transport has completed any write. */
    private boolean flushOutput() throws IOException {
        if (output.isIdle()) {
            return false;
        }
        ending.writeInFlight(true);
        output.flush();
        ending.writeInFlight(output.hasUnwritten());
        boolean anyCompleted = output.reap();
        ending.written(anyCompleted);
        return anyCompleted;
    }
}
