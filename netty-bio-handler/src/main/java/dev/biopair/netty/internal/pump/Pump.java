package dev.biopair.netty.internal.pump;

import dev.biopair.BioFilter;
import dev.biopair.BioPair;
import dev.biopair.Need;
import dev.biopair.TlsEndpoint;
import dev.biopair.netty.internal.compat.Transports;
import dev.biopair.netty.internal.config.Policy;
import dev.biopair.netty.internal.ending.Ending;
import dev.biopair.netty.internal.ending.Ending.Step;
import dev.biopair.netty.internal.ending.Event;
import dev.biopair.netty.internal.ending.Lifecycle;
import dev.biopair.netty.internal.ending.Outcomes;
import dev.biopair.netty.internal.inbound.NetworkInput;
import dev.biopair.netty.internal.inbound.ReadDemand;
import dev.biopair.netty.internal.outbound.Encryptor;
import dev.biopair.netty.internal.outbound.NetworkOutput;
import dev.biopair.netty.internal.outbound.WriteQueue;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.util.concurrent.Promise;
import java.io.IOException;
import java.util.function.Supplier;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * The one loop that moves a connection's bytes. Every callback records what happened and runs the loop; one that
 * re-enters only marks the loop to run again. A turn runs the filter, flushes the network half, and only then asks the
 * transport for input.
 *
 * <p>Any call out to the pipeline or to a promise can end the connection, so the lifecycle is asked after each. The filter
 * and the pair are released only when the loop has unwound. Everything here runs on the event loop.
 */
public final class Pump implements Ending.Loop, NetworkOutput.Owner {
    /** After this many turns in one run, further encrypting goes behind the event loop's other work. */
    private static final int MAX_TURNS = 32;

    /** Runs after each handshake, and throws to refuse the peer. */
    public interface Check {
        void run() throws Exception;
    }

    private enum Stage {
        HANDSHAKE,
        /** Comes before each record that is read, unless the replies so far may wait as a batch. */
        ENCRYPT,
        /** Reads one record, or with {@code mergeReads} a run of them. */
        DECRYPT,
        /** Every way out of the other stages leads here, and the wait for input comes only after it. */
        FLUSH
    }

    private final ChannelHandlerContext ctx;
    private final BioFilter filter;
    private final Supplier<Policy> policy;

    private final Lifecycle lifecycle;
    private final NetworkInput input;
    private final ReadDemand reads;
    private final WriteQueue writes;
    private final Encryptor encryptor;
    private final NetworkOutput output;
    private final FilterDriver driver;
    private final Ending ending;
    private final Sender sender;
    private final Receiver receiver;
    private final CoarseClock clock;

    /** Ends the watch on autoRead. Null unless we rely on that option to get input that only we want. */
    private @Nullable Runnable stopWatchingAutoRead;

    private boolean running;
    private boolean runAgain;
    private boolean yielded;
    private boolean released;

    /** Input that a transport delivers from inside {@code read()} waits until the handlers behind us are added too. */
    private boolean beingAdded;

    /** Something has happened since the filter was last run and its output flushed. */
    private boolean workDue;

    /** The length of the buffer whose {@code channelRead} is under way, or 0. */
    private int arriving;

    public Pump(ChannelHandlerContext ctx, BioFilter filter, Supplier<Policy> policy, Check check, Outcomes outcomes) {
        this.ctx = ctx;
        this.filter = filter;
        this.policy = policy;

        Policy initial = policy.get();
        BioPair pair = BioPair.create(ctx.alloc(), initial.bufferSize, initial.bufferSize);
        lifecycle = new Lifecycle(initial.startTls);
        input = new NetworkInput(pair);
        reads = new ReadDemand(ctx, initial.readsLikeDecoder);
        writes = new WriteQueue(ctx);
        output = new NetworkOutput(ctx, pair.network(), this);
        driver = new FilterDriver(filter, pair.network(), input, output, lifecycle, policy);
        encryptor = new Encryptor(driver, writes, output);
        ending = new Ending(ctx, lifecycle, policy, outcomes, filter, input, reads, encryptor, output, this);
        sender = new Sender(ctx, this, lifecycle, policy, driver, writes, encryptor, output, ending);
        receiver = new Receiver(this, filter, lifecycle, driver, reads, sender, ending, check);
        clock = new CoarseClock(ctx);
        if (filter instanceof TlsEndpoint tls) {
            tls.setClock(clock);
        }
    }

    /** The values of {@code Counters}, in the order of its methods. Any thread may call. */
    public long[] counters() {
        return new long[] {
            reads.bytesDelivered(),
            encryptor.bytesEncrypted(),
            input.bytesReceived(),
            output.bytesWritten(),
            output.bytesInFlight(),
            output.flushes()
        };
    }

    public void added() {
        beingAdded = true;
        runFirst(() -> filter.attach(input.internalHalf()));
        beingAdded = false;
        if (input.bytesReceived() > 0) {
            ctx.executor().execute(this::run);
        }
    }

    public void removed() {
        runInsideLoop(receiver::throwFaultBehindDelivery);
        if (!lifecycle.hasEnded()) {
            runFirst(() -> {
                sender.prepareToEnd(false);
                if (!lifecycle.hasEnded()) {
                    ending.leave(null);
                }
            });
        }
    }

    public void registered(boolean registered) {
        if (!registered) {
            stopPolling();
        }
        writes.setRegistered(registered);
        ending.registered(registered);
        if (registered && !lifecycle.awaitsChannel()) {
            run();
        }
    }

    public void write(Object message, ChannelPromise promise) {
        sender.write(message, promise);
    }

    public void flush() {
        if (lifecycle.hasEnded()) {
            ctx.flush();
        } else if (lifecycle.isCleartext()) {
            runFirst(() -> {
                ending.fire(Event.FLUSHED);
                ctx.flush();
            });
        } else {
            boolean fromCallback = running;
            if (reads.awaitsFirstRead()) {
                // As on SslHandler, a flush counts as the first read. The turn for that must come after the flush, not
                // now.
                workDue = true;
                runAgain = true;
            }
            reads.begin();
            runWriteStep(() -> sender.flush(fromCallback));
        }
    }

    /** One of the application's calls that end the connection or a part of it. */
    public void call(Event event, boolean flushFirst, ChannelPromise promise) {
        runInsideLoop(receiver::throwFaultBehindDelivery);
        runFirst(() -> {
            sender.prepareToEnd(flushFirst);
            ending.call(event, promise);
            if (flushFirst) {
                sender.finishFlush();
            }
        });
    }

    /** Any thread may call. */
    public void replyAfterClose() {
        ending.replyAfterClose();
    }

    public void read() {
        if (lifecycle.hasEnded() && !running) {
            ctx.read();
        } else if (isAtRest() && reads.passesReadsOn()) {
            reads.applicationRead();
            reads.ask();
        } else {
            workDue |= lifecycle.holdsInput() || reads.awaitsFirstRead();
            reads.applicationRead();
            runLoop();
        }
    }

    public void received(ByteBuf bytes) {
        int length = bytes.readableBytes();
        reads.transportRead();
        receiver.clearStarved();
        if (lifecycle.discardsInput()) {
            input.drop(bytes);
            return;
        }
        try {
            input.add(bytes);
            if (lifecycle.defersInput() || driver.isBusy()) {
                reads.hold(length, policy.get().maxHeldInput);
            }
        } catch (Throwable cause) {
            runFirst(() -> ending.fail(cause));
        }
        arriving = length;
        run();
        arriving = 0;
        reads.pauseIfDue();
    }

    public void readComplete() {
        if (lifecycle.hasEnded()) {
            ctx.fireChannelReadComplete();
        } else {
            reads.transportReadComplete();
            workDue |= sender.isBatching();
            runLoop();
            ending.readComplete();
        }
    }

    public void userEvent(Object event) {
        if (event instanceof ChannelInputShutdownEvent) {
            receiver.clearStarved();
        }
        ending.userEvent(event);
    }

    public void inactive() {
        receiver.clearStarved();
        // Even from inside a callback: the pipeline may be taken apart before the loop gets control back.
        runFirst(() -> ending.channelInactive(this::runFilter));
    }

    public void transportFailed(Throwable cause) {
        ending.transportFailed(cause);
    }

    public void renegotiate(TlsEndpoint tls, Promise<Channel> promise) {
        receiver.clearStarved();
        runFirst(() -> {
            sender.prepareToEnd(false);
            ending.renegotiate(tls, promise);
        });
    }

    @Override
    public boolean isFilterBusy() {
        return driver.isBusy();
    }

    @Override
    public boolean hasFilterFailed() {
        return driver.hasFailed();
    }

    @Override
    public boolean sendNow() throws IOException {
        return sender.sendNow();
    }

    @Override
    public void runFirst(Step step) {
        runInsideLoop(step);
        run();
    }

    /** The short way for a step that only writes: on an open connection, no turn follows unless something asks for one. */
    void runWriteStep(Step step) {
        boolean wasOpen = lifecycle.isPlainlyOpen();
        runInsideLoop(step);
        if (!wasOpen || !lifecycle.isPlainlyOpen() || (!running && (workDue || reads.mustAsk(false)))) {
            run();
        }
    }

    /** Whether the connection is open and has nothing left to do, so that a callback about reading needs no turn. */
    private boolean isAtRest() {
        return !running && !workDue && lifecycle.isPlainlyOpen() && !sender.isBatching() && !driver.isBusy();
    }

    /** Takes the step as a part of the loop, so that what re-enters from it waits for a turn. */
    private void runInsideLoop(Step step) {
        boolean nested = running;
        running = true;
        try {
            step.run();
        } catch (Throwable cause) {
            ending.fail(cause);
        } finally {
            running = nested;
        }
    }

    @Override
    public void wake() {
        if (ctx.executor().inEventLoop()) {
            run();
        } else {
            ctx.executor().execute(this::run);
        }
    }

    public void run() {
        workDue = true;
        runLoop();
    }

    /** Called directly for a callback that only bears on reading, and gives the filter nothing to do. */
    private void runLoop() {
        if (running) {
            // The turn under way skips its last steps for this, so the next must be a whole one.
            workDue = true;
            runAgain = true;
            return;
        }
        running = true;
        try {
            int turns = 0;
            do {
                runAgain = false;
                turn(++turns);
            } while (runAgain && !lifecycle.hasEnded());
        } finally {
            running = false;
        }
        if (lifecycle.hasEnded()) {
            // The transport may still hold writes of ours.
            output.reap();
            release();
        }
    }

    private void release() {
        if (released) {
            return;
        }
        released = true;
        try {
            stopPolling();
            driver.release();
        } finally {
            ending.released();
        }
    }

    private void turn(int count) {
        try {
            if (count == MAX_TURNS && !yielded) {
                yielded = true;
                ctx.executor().execute(() -> {
                    yielded = false;
                    run();
                });
            }
            if (workDue || !lifecycle.isEstablished()) {
                workDue = false;
                runFilter();
                // The flush rule: output leaves before any wait for input, since the peer may be waiting for it.
                flushNetworkHalf();
            }
            waitForInput();
        } catch (Throwable cause) {
            ending.fail(cause);
        }
    }

    /** Handshakes, encrypts and decrypts until the filter can do no more. */
    private void runFilter() throws Throwable {
        Stage stage = firstStage();
        while (stage != Stage.FLUSH) {
            stage = switch (stage) {
                case HANDSHAKE -> receiver.shakeHands() ? firstStage() : Stage.FLUSH;
                case ENCRYPT -> sender.encryptInTurn(!receiver.isStarved()) ? firstStage() : readingStage();
                default -> receiver.decrypt() ? firstStage() : lastStage();
            };
        }
    }

    private Stage firstStage() throws Throwable {
        if (lifecycle.isEstablished()) {
            if (!driver.collectTask()) {
                return Stage.FLUSH;
            }
            return sender.mustEncryptBeforeReading(receiver.isStarved(), sender.isBatching() && isMoreDataNear())
                    ? Stage.ENCRYPT
                    : readingStage();
        }
        if (lifecycle.awaitsChannel() && ctx.channel().isActive()) {
            ending.fire(Event.CHANNEL_ACTIVE);
            if (filter instanceof TlsEndpoint tls && tls.isClient()) {
                reads.begin();
            }
        }
        boolean early = beingAdded && input.bytesReceived() > 0;
        return lifecycle.isHandshaking() && !early && driver.collectTask() ? Stage.HANDSHAKE : Stage.FLUSH;
    }

    private Stage readingStage() {
        return receiver.isStarved() ? Stage.FLUSH : Stage.DECRYPT;
    }

    private Stage lastStage() {
        return sender.isBatching() && lifecycle.isEstablished() && !driver.isBusy() ? Stage.ENCRYPT : Stage.FLUSH;
    }

    /** Whether more data is at hand, or should be before control returns to the event loop. */
    private boolean isMoreDataNear() {
        return receiver.isStarved() ? arriving > 0 && Transports.mayReadAgain(ctx, arriving) : filter.isDataNext();
    }

    private void flushNetworkHalf() throws IOException {
        if (lifecycle.hasEnded()) {
            return;
        }
        if (!isMidFlight()) {
            sender.flushInTurn();
        } else if (sender.isBatching()) {
            sender.ensureBatchLeaves();
        }
        if (isLastTurn()) {
            ending.turnEnded();
        }
    }

    private void waitForInput() {
        if (reads.isCompletionDue() && isLastTurn()) {
            // Handlers that write on the handshake event may flush only now.
            reads.complete(writes.hasUnflushed());
        }
        boolean wanted = ending.wantsInput() && !driver.isBusy();
        if (reads.mustAsk(wanted) && isLastTurn() && !isMidFlight()) {
            reads.ask();
        }
        watchAutoRead(wanted && reads.isAutoRead() && !lifecycle.hasEnded());
    }

    private void watchAutoRead(boolean reliedOn) {
        if (reliedOn && stopWatchingAutoRead == null) {
            stopWatchingAutoRead = AutoReadWatch.start(ctx, this::wake);
        } else if (!reliedOn && stopWatchingAutoRead != null) {
            stopWatchingAutoRead.run();
            stopWatchingAutoRead = null;
        }
    }

    private void stopPolling() {
        clock.stop();
        watchAutoRead(false);
    }

    /** A task in the middle of a flight, or a batch that waits for the socket's next read, puts off both flush and read. */
    private boolean isMidFlight() {
        return driver.isBusy() ? !lifecycle.isEstablished() : sender.isBatching();
    }

    /** False if a callback has re-entered, since it may have made more output, which must leave first. */
    private boolean isLastTurn() {
        return !runAgain && !lifecycle.hasEnded();
    }

    boolean hasYielded() {
        return yielded;
    }

    /** Returns whether the filter has asked for a task. */
    boolean startTaskIfNeeded(Need need) throws SSLException {
        if (need != Need.TASK || lifecycle.hasEnded()) {
            return false;
        }
        receiver.clearStarved();
        if (!driver.startTask(ctx, this::wake)) {
            ending.keepSocket(true);
        }
        return true;
    }
}
