package dev.biopair.netty.internal.pump;

import dev.biopair.BioFilter;
import dev.biopair.BioPair;
import dev.biopair.Need;
import dev.biopair.TlsFilter;
import dev.biopair.TruncationException;
import dev.biopair.netty.internal.inbound.NetworkInput;
import dev.biopair.netty.internal.inbound.ReadDemand;
import dev.biopair.netty.internal.inbound.SocketKeeper;
import dev.biopair.netty.internal.lifecycle.Event;
import dev.biopair.netty.internal.lifecycle.Lifecycle;
import dev.biopair.netty.internal.outbound.Encryptor;
import dev.biopair.netty.internal.outbound.NetworkOutput;
import dev.biopair.netty.internal.outbound.WriteQueue;
import dev.biopair.netty.internal.stock.EpollHalfClose;
import dev.biopair.netty.internal.stock.ReadLoop;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.FileRegion;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.ChannelInputShutdownReadComplete;
import io.netty.channel.socket.ChannelOutputShutdownEvent;
import io.netty.handler.codec.UnsupportedMessageTypeException;
import io.netty.handler.ssl.SslClosedEngineException;
import io.netty.util.concurrent.Promise;
import java.io.IOException;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/**
 * The one loop that moves a connection's bytes. Every callback records what happened and runs the loop; one that
 * re-enters only marks the loop to run again. A turn runs the filter, flushes the network half, and only then asks the
 * transport for input.
 *
 * <p>Any call out to the pipeline or to a promise can end the connection, so the lifecycle is asked after each. The filter
 * and the pair are released only when the loop has unwound. Everything here runs on the event loop.
 */
public final class Pump implements Transitions.Loop, NetworkOutput.Owner {
    /** After this many turns in one run, further encrypting goes behind the event loop's other work. */
    private static final int MAX_TURNS = 32;

    /** This much fits any peer's receive buffer, and so has left ours. */
    private static final int SURELY_DELIVERED = 32 * 1024;

    /** Runs after each handshake, and throws to refuse the peer. */
    public interface Check {
        void run() throws Exception;
    }

    /** Something that cannot wait for a running loop to come round. */
    private interface Step {
        void run() throws Throwable;
    }

    /**
     * The stages of a turn. Each does its work and names the next. The virtual call makes the JIT compile each
     * by itself. Compiled as one, they exceed its inlining limits, and the data path is measurably slower.
     */
    private enum Stage {
        /** Runs the opening handshake as far as the input goes. */
        HANDSHAKE {
            @Override
            Stage run(Pump pump) throws Throwable {
                return pump.shakeHands() ? pump.firstStage() : FLUSH;
            }
        },
        /** Comes before each record that is read, unless the replies so far may wait as a batch. */
        ENCRYPT {
            @Override
            Stage run(Pump pump) throws Throwable {
                return pump.encrypt() ? pump.firstStage() : pump.readingStage();
            }
        },
        /** Reads one record. */
        DECRYPT {
            @Override
            Stage run(Pump pump) throws Throwable {
                if (pump.decrypt()) {
                    return pump.firstStage();
                }
                return pump.encryptor.isBatching() && pump.lifecycle.isEstablished() && !pump.isFilterBusy()
                        ? ENCRYPT
                        : FLUSH;
            }
        },
        /** The rule: every way out of the stages above leads here, and the turn's wait for input comes after. */
        FLUSH {
            @Override
            @Nullable
            Stage run(Pump pump) throws Throwable {
                pump.flushNetworkHalf();
                return null;
            }
        };

        abstract @Nullable Stage run(Pump pump) throws Throwable;
    }

    private final ChannelHandlerContext ctx;
    private final BioFilter filter;
    private final Settings settings;
    private final Check check;
    private final Outcomes outcomes;
    private final Lifecycle lifecycle;
    private final NetworkInput input;
    private final ReadDemand reads;
    private final SocketKeeper socket;
    private final WriteQueue writes;
    private final Encryptor encryptor;
    private final NetworkOutput output;
    private final FilterDriver driver;
    private final Seconds seconds;

    /** Null while the connection is plainly open, as it is for most of its life. */
    private @Nullable Transitions transitions;

    /** The task that has the filter. It is cleared only once the loop has seen it end. */
    private @Nullable Task task;

    private boolean running;
    private boolean runAgain;
    private boolean yielded;
    private boolean released;

    /** Whether a callback comes from the middle of encrypting or sending, which cannot be re-entered. */
    private boolean writing;

    /** How much had been encrypted when the peer last sent data with nothing of ours under way. */
    private long answeredUpTo;

    /** Input that a transport delivers from inside {@code read()} waits until the handlers behind us are added too. */
    private boolean beingAdded;

    /** Something has happened since the filter was last run and its output flushed. */
    private boolean workDue;

    /** The length of the buffer whose {@code channelRead} is under way, or 0. */
    private int arriving;

    /** The filter waits for input, and none has come since. */
    private boolean starved;

    public Pump(ChannelHandlerContext ctx, BioFilter filter, Settings settings, Check check, Outcomes outcomes) {
        this.ctx = ctx;
        this.filter = filter;
        this.settings = settings;
        this.check = check;
        this.outcomes = outcomes;
        outcomes.bind(ctx);
        lifecycle = new Lifecycle(settings.startTls);
        BioPair pair = BioPair.create(ctx.alloc(), settings.bufferSize, settings.bufferSize);
        input = new NetworkInput(pair);
        reads = new ReadDemand(ctx, settings.has(Habit.READS_UNTIL_PLAINTEXT));
        socket = new SocketKeeper(ctx.channel().config());
        writes = new WriteQueue(ctx);
        output = new NetworkOutput(ctx, pair.network(), this);
        driver = new FilterDriver(filter, pair.network(), input, output, settings);
        encryptor = new Encryptor(driver, writes, output);
        seconds = new Seconds(ctx);
        if (filter instanceof TlsFilter tls) {
            tls.setClock(seconds);
        }
    }

    private Transitions transitions() {
        if (transitions == null) {
            transitions = new Transitions(ctx, lifecycle, settings, outcomes, driver, socket, reads, encryptor, this);
        }
        return transitions;
    }

    private TransportErrors errors() {
        return transitions().errors;
    }

    /** Any thread may call. */
    public Totals totals() {
        return new Totals(
                reads.bytesDelivered(),
                encryptor.bytesEncrypted(),
                input.bytesReceived(),
                output.bytesWritten(),
                output.bytesInFlight(),
                output.flushes());
    }

    public void added() {
        socket.outliveWriteFailure();
        beingAdded = true;
        runFirst(() -> filter.attach(input.internalHalf()));
        beingAdded = false;
        if (input.bytesReceived() > 0) {
            ctx.executor().execute(this::run);
        }
    }

    public void removed() {
        if (!lifecycle.hasEnded()) {
            runFirst(() -> transitions().leave(null));
        }
    }

    public void registered(boolean registered) {
        if (!registered) {
            seconds.stop();
            transitions().clock.stopAll();
        }
        writes.setRegistered(registered);
        if (registered && !lifecycle.awaitsChannel()) {
            transitions().clock.follow();
            run();
        }
    }

    public void write(Object message, ChannelPromise promise) {
        if (!(message instanceof ByteBuf || message instanceof FileRegion)) {
            WriteQueue.reject(
                    message, promise, new UnsupportedMessageTypeException(message, ByteBuf.class, FileRegion.class));
        } else if (lifecycle.isCleartext()) {
            ctx.write(message, promise);
        } else {
            writes.add(message, promise, lifecycle.isEstablished());
        }
    }

    public void flush() {
        if (lifecycle.hasEnded()) {
            ctx.flush();
        } else if (lifecycle.isCleartext()) {
            runFirst(() -> {
                transitions().fire(Event.FLUSHED);
                ctx.flush();
            });
        } else {
            writes.markFlushed();
            reads.begin();
            output.requestFlush();
            run();
        }
    }

    /** One of the application's calls that end the connection or a part of it. */
    public void call(Event event, boolean flushFirst, ChannelPromise promise) {
        if (flushFirst) {
            writes.markFlushed();
        }
        boolean atOnce = settings.has(Habit.CLOSES_AT_ONCE);
        boolean inCallback = running && !writing;
        boolean endsHandshake =
                atOnce && event == Event.SHUTDOWN && !outcomes.handshake().isDone();
        runFirst(() -> {
            transitions().call(endsHandshake ? Event.CLOSE : event, promise);
            if (atOnce && inCallback && event == Event.CLOSE) {
                closeNow();
            }
        });
    }

    /** Does the writing half of a turn ahead of the loop, so that a pool never sees a closed channel as active. */
    private void closeNow() throws IOException {
        if (lifecycle.isEstablished() && !isFilterBusy()) {
            encrypt();
            flushOutput();
            transitions().fire(Event.SETTLED);
        }
    }

    public void read() {
        if (lifecycle.hasEnded() && !running) {
            ctx.read();
        } else {
            boolean held = lifecycle.holdsInput() || reads.awaitsFirstRead();
            reads.applicationRead();
            workDue |= held;
            runLoop();
        }
    }

    public void received(ByteBuf bytes) {
        int length = bytes.readableBytes();
        reads.transportRead();
        starved = false;
        if (lifecycle.hasEnded() || (lifecycle.hasInputEnded() && lifecycle.isClosing())) {
            input.drop(bytes);
            return;
        }
        try {
            input.add(bytes);
            // What follows the peer's close_notify is kept for a stop().
            if (lifecycle.isCleartext() || isFilterBusy() || lifecycle.holdsInput() || lifecycle.hasInputEnded()) {
                reads.hold(length, settings.maxHeldInput);
            }
        } catch (Throwable cause) {
            runFirst(() -> transitions().fail(cause));
        }
        arriving = length;
        run();
        arriving = 0;
    }

    public void readComplete() {
        if (lifecycle.hasEnded()) {
            ctx.fireChannelReadComplete();
        } else {
            reads.transportReadComplete();
            workDue |= encryptor.isBatching();
            runLoop();
        }
    }

    public void userEvent(Object event) {
        if (event instanceof ChannelInputShutdownEvent) {
            // The pipeline gets this event and its sequel from us, once and after the last plaintext.
            input.end();
            socket.inputEnded();
            starved = false;
            runFirst(() -> {
                EpollHalfClose.keepWritable(ctx.channel());
                if (settings.has(Habit.STAYS_OPEN)) {
                    transitions().fire(Event.INPUT_END_TOLD);
                }
            });
        } else if (event instanceof ChannelOutputShutdownEvent && socket.outlivesWriteFailure() && hasSocketFailed()) {
            // The application expects a failed write to close the channel, and it will.
            run();
        } else if (!(event instanceof ChannelInputShutdownReadComplete)) {
            ctx.fireUserEventTriggered(event);
        }
    }

    public void inactive() {
        input.end();
        starved = false;
        // Even from inside a callback: the pipeline may be taken apart before the loop gets control back.
        runFirst(() -> {
            transitions().fire(Event.TRANSPORT_GONE, new StacklessClosedChannelException());
            runStagesUpTo(Stage.FLUSH);
            errors().fireHeld();
            transitions().fire(Event.CHANNEL_CLOSED, causeOfClose());
        });
    }

    public void transportFailed(Throwable cause) {
        errors().add(cause);
    }

    public void renegotiate(TlsFilter tls, Promise<Channel> promise) {
        starved = false;
        runFirst(() -> transitions().renegotiate(tls, promise));
    }

    @Override
    public void report(Event event, @Nullable Throwable cause) {
        runFirst(() -> transitions().fire(event, cause));
    }

    @Override
    public Departure prepareToLeave(@Nullable ChannelPromise promise) throws IOException {
        if (lifecycle.encrypts() && !isFilterBusy()) {
            encryptor.encryptRemainingBuffers();
            transitions().fire(Event.DRAINED);
        }
        return new Departure(ctx, input, reads, output, promise);
    }

    @Override
    public boolean isFilterBusy() {
        return task != null;
    }

    @Override
    public boolean hasSocketFailed() {
        return output.hasSocketFailed();
    }

    @Override
    public boolean isDataAtRisk() {
        return encryptor.bytesEncrypted() - answeredUpTo > SURELY_DELIVERED;
    }

    /** Takes the step now, even inside a running loop, then runs the loop. */
    private void runFirst(Step step) {
        boolean nested = running;
        running = true;
        try {
            step.run();
        } catch (Throwable cause) {
            transitions().fail(cause);
        } finally {
            running = nested;
        }
        run();
    }

    public void run() {
        workDue = true;
        runLoop();
    }

    /** Called by itself for a callback that only bears on reading, and gives the filter nothing to do. */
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
        } else if (transitions != null && transitions.isAtRest()) {
            transitions = null;
        }
    }

    private void release() {
        if (released) {
            return;
        }
        released = true;
        try {
            seconds.stop();
            driver.release();
            input.close();
            // A running task closes the filter itself, so that the event loop never waits for the engine's lock.
            if (task == null || !task.abandon()) {
                filter.close();
            }
        } finally {
            transitions().finishLeaving();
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
                runStagesUpTo(null);
            }
            waitForInput();
        } catch (Throwable cause) {
            transitions().fail(cause);
        }
    }

    private void runStagesUpTo(@Nullable Stage end) throws Throwable {
        for (Stage stage = firstStage(); stage != null && stage != end; ) {
            stage = stage.run(this);
        }
    }

    private Stage firstStage() throws Throwable {
        if (lifecycle.isEstablished()) {
            if (!collectTask()) {
                return Stage.FLUSH;
            }
            boolean writesFirst = encryptor.isBatching()
                    ? !batchMayWait()
                    : encryptor.hasWork() || lifecycle.isDraining() || driver.isEnding();
            return writesFirst ? Stage.ENCRYPT : readingStage();
        }
        if (lifecycle.awaitsChannel() && ctx.channel().isActive()) {
            transitions().fire(Event.CHANNEL_ACTIVE);
            if (driver.isClient()) {
                reads.begin();
            }
        }
        boolean early = beingAdded && input.bytesReceived() > 0;
        return lifecycle.isHandshaking() && !early && collectTask() ? Stage.HANDSHAKE : Stage.FLUSH;
    }

    /** Whether more data is at hand, or is sure to be before control returns to the event loop. */
    private boolean batchMayWait() {
        return (starved ? arriving > 0 && ReadLoop.goesOn(ctx, arriving) : filter.isDataNext())
                && lifecycle.isPlainlyOpen()
                && !input.hasEnded()
                && encryptor.hasRoomInBatch();
    }

    private Stage readingStage() {
        return starved ? Stage.FLUSH : Stage.DECRYPT;
    }

    /** Output leaves before any wait for input, since the peer may be waiting for it. */
    private void flushNetworkHalf() throws IOException {
        if (!lifecycle.hasEnded() && !isMidFlight()) {
            flushOutput();
            writes.book();
        }
        if (isSettled() && !lifecycle.isOutputOpen()) {
            transitions().fire(Event.SETTLED, lifecycle.isEstablished() ? null : causeOfClose());
        }
    }

    private void waitForInput() {
        if (reads.isCompletionDue() && isSettled()) {
            // Handlers that write on the handshake event may flush only now.
            reads.complete(writes.hasUnflushed());
        }
        boolean wanted = lifecycle.wantsInput()
                && !input.hasEnded()
                && !isFilterBusy()
                && !(lifecycle.isAbandoned() && transitions().delivers() && !hasSocketFailed());
        if (reads.mustAsk(wanted) && isSettled() && !isMidFlight()) {
            reads.ask();
        }
        if (transitions != null) {
            transitions.clock.watchAutoRead(wanted && reads.isAutoRead() && !lifecycle.hasEnded(), this::wake);
        }
    }

    /** A task in the middle of a flight, or a batch that waits for the socket's next read, puts off both flush and read. */
    private boolean isMidFlight() {
        return isFilterBusy() ? !lifecycle.isEstablished() : encryptor.isBatching();
    }

    /** Whether nothing has re-entered that may have made more output, which must leave first. */
    private boolean isSettled() {
        return !runAgain && !lifecycle.hasEnded();
    }

    private void flushOutput() throws IOException {
        if (output.isIdle()) {
            return;
        }
        writing = true;
        output.flush();
        writing = false;
        if (output.reap()) {
            if (transitions != null) {
                transitions.clock.noteProgress();
            }
            if (lifecycle.isEstablished() && !yielded && encryptor.hasWork()) {
                run();
            }
        }
        if (output.failure() != null) {
            transitions().fire(Event.WRITE_FAILED, output.failure());
        }
    }

    private Throwable causeOfClose() {
        return errors().causeOfClose(output.failure());
    }

    private boolean shakeHands() throws IOException {
        resume();
        Need need;
        try {
            need = driver.handshake();
        } catch (TruncationException truncation) {
            driver.inputWasCut();
            errors().fireHeld();
            boolean fault = truncation.isInsideRecord()
                    && !errors().cameDuringHandshake()
                    && !settings.has(Habit.TAKES_CUTS_QUIETLY);
            transitions().fire(fault ? Event.FAULT : Event.ABORT, fault ? truncation : causeOfClose());
            return false;
        }
        if (need == Need.CLOSED) {
            throw new SSLHandshakeException("the filter closed during its handshake");
        }
        if (need != Need.NOTHING || lifecycle.hasEnded()) {
            return startTaskIfNeeded(need);
        }
        finishHandshake();
        return true;
    }

    private void finishHandshake() throws IOException {
        try {
            check.run();
        } catch (Exception refusal) {
            transitions().fire(Event.PEER_REFUSED, refusal);
        }
        if (!lifecycle.hasEnded() && !lifecycle.isEstablished()) {
            // The last flight leaves by itself, so that a framing can step aside before any data follows.
            flushOutput();
        }
        errors().handshakeSucceeded();
        if (!lifecycle.hasEnded()) {
            Journal.handshakeDone(ctx.channel(), filter);
        }
        transitions().fire(Event.HANDSHAKE_DONE);
        flushUnasked();
    }

    private void flushUnasked() {
        if (writes.hasUnflushed() && settings.has(Habit.FLUSHES_ON_INPUT) && lifecycle.isEstablished()) {
            writes.markFlushed();
        }
    }

    private boolean encrypt() throws IOException {
        boolean cutsBatchShort = encryptor.isBatching() && !starved;
        encryptor.endBatch();
        writing = true;
        Need need = lifecycle.encrypts() && !yielded ? encryptor.encrypt() : Need.NOTHING;
        writing = false;
        if (need == Need.CLOSED) {
            throw new SslClosedEngineException("the engine ended its output with flushed writes left");
        }
        if (driver.isEnding()) {
            driver.goOnEnding();
        } else if (lifecycle.isDraining() && !encryptor.hasWork()) {
            transitions().fire(Event.DRAINED);
            writes.failAll();
        }
        if (cutsBatchShort && lifecycle.isPlainlyOpen()) {
            flushOutput();
        }
        return startTaskIfNeeded(driver.isEnding() ? Need.TASK : need);
    }

    private boolean decrypt() throws IOException {
        if (!lifecycle.isEstablished() || lifecycle.hasInputEnded() || reads.awaitsFirstRead()) {
            return false;
        }
        input.feed();
        if (holdsPeerClose() || !lifecycle.isEstablished()) {
            return false;
        }
        Need need;
        try {
            need = driver.read();
        } catch (TruncationException cut) {
            driver.inputWasCut();
            if (!reads.isBehind()) {
                errors().fireHeld();
            }
            transitions().fire(cut.isInsideRecord() ? Event.CUT_INSIDE_RECORD : Event.CUT_BETWEEN_RECORDS, cut);
            return !lifecycle.holdsInput();
        }
        starved = need == Need.INPUT;
        if ((starved || driver.tookWholeUnit()) && lifecycle.isEndNext()) {
            transitions().fire(Event.CLOSE_WAS_NOT_NEXT);
        }
        if (lifecycle.isEstablished() && filter.isHandshaking() != lifecycle.isHandshaking()) {
            followRenegotiation();
        }
        boolean writesWereWaiting = writes.hasUnflushed();
        ByteBuf plaintext = driver.takePlaintext();
        int length = plaintext == null ? 0 : plaintext.readableBytes();
        deliver(plaintext);
        if (writesWereWaiting && (need != Need.CLOSED || driver.supportsHalfClose())) {
            flushUnasked();
        }
        if (settings.batchFlushes && (plaintext != null || (need == Need.NOTHING && encryptor.isBatching()))) {
            encryptor.extendBatch(length);
        }
        if (need == Need.CLOSED) {
            errors().dropHeld();
            transitions().fire(Event.PEER_CLOSED);
        } else if (!startTaskIfNeeded(need) && !lifecycle.isEndNext()) {
            resume();
        }
        return !lifecycle.holdsInput();
    }

    /** The filter takes input again. */
    private void resume() {
        socket.closeWithInput();
        reads.resume();
    }

    /** Whether the next record must wait. Under TLS 1.2, reading the peer's close_notify would cost us our flushed writes. */
    private boolean holdsPeerClose() throws IOException {
        if (filter.isClosePending()) {
            reads.completeNow();
            transitions().fire(Event.CLOSE_IS_NEXT);
        } else if (lifecycle.isEndNext()) {
            transitions().fire(Event.CLOSE_WAS_NOT_NEXT);
        }
        return lifecycle.holdsInput();
    }

    private void deliver(@Nullable ByteBuf plaintext) {
        if (plaintext != null && (transitions == null || transitions.delivers())) {
            if (output.bytesInFlight() == 0) {
                answeredUpTo = encryptor.bytesEncrypted();
            }
            reads.deliver(plaintext);
        } else if (plaintext != null) {
            plaintext.release();
        }
    }

    private void followRenegotiation() throws IOException {
        if (lifecycle.isHandshaking()) {
            finishHandshake();
        } else {
            transitions().fire(Event.RENEGOTIATION_BEGUN);
        }
    }

    private boolean startTaskIfNeeded(Need need) throws SSLException {
        if (need != Need.TASK || lifecycle.hasEnded()) {
            return false;
        }
        starved = false;
        Task started = new Task(filter, ctx, this::wake);
        task = started;
        if (!started.start(settings.taskExecutor)) {
            socket.outliveInput();
        }
        return true;
    }

    /** Returns whether the filter is free again, and throws what a finished task threw. */
    private boolean collectTask() throws Throwable {
        Task last = task;
        if (last != null && last.isDone()) {
            task = null;
            last.rethrow();
        }
        return task == null;
    }
}
