package dev.biopair.netty;

import dev.biopair.BioFilter;
import dev.biopair.Need;
import dev.biopair.TlsFilter;
import dev.biopair.TruncationException;
import dev.biopair.netty.Connection.Phase;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.FileRegion;
import io.netty.handler.codec.UnsupportedMessageTypeException;
import io.netty.handler.ssl.SslClosedEngineException;
import io.netty.util.concurrent.Promise;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/**
 * The one loop that moves a connection's bytes. Every callback records what happened and calls {@link #run()}; one that
 * re-enters only marks the loop to run again. A turn runs the filter, flushes the network half, and only then
 * asks the transport for input.
 *
 * <p>Any call out to the pipeline or to a promise can end the connection, so the phase is checked after each. The filter
 * and the pair are released only when the loop has unwound. Everything here runs on the event loop.
 */
final class Pump {
    /** After this many turns in one run, further encrypting goes behind the event loop's other work. */
    private static final int MAX_TURNS = 32;

    /** Something that cannot wait for a running loop to come round. */
    interface Step {
        void run() throws Throwable;
    }

    /**
     * The stages of a turn. Each does its work and names the next. Going through one virtual call also has the JIT
     * compile them apart: as one unit they exceed its inlining limits, and small calls on the data path become real ones.
     */
    private enum Stage {
        /** Runs the opening handshake as far as the input goes. */
        HANDSHAKE {
            @Override
            Stage run(Pump pump) throws Throwable {
                return pump.shakeHands() ? pump.firstStage() : FLUSH;
            }
        },
        /** Comes before each record that is read, so that the reply to one precedes the next. */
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
                return pump.decrypt() ? pump.firstStage() : FLUSH;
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

    final Ending ending;
    final Teardown teardown;
    private final ChannelHandlerContext ctx;
    private final Connection connection;
    private final Handshakes handshakes;
    private boolean running;
    private boolean runAgain;
    private boolean yielded;

    /** Input that a transport delivers from inside {@code read()} waits until the handlers behind us are added too. */
    private boolean beingAdded;

    /** Something has happened since the filter was last run and its output flushed. */
    private boolean workDue;

    /** The filter waits for input, and none has come since. */
    private boolean starved;

    Pump(
            ChannelHandlerContext ctx,
            BioFilter filter,
            Settings settings,
            Handshakes.Check check,
            Outcomes outcomes,
            Meter meter) {
        this.ctx = ctx;
        connection = new Connection(ctx, filter, settings, outcomes, meter, this::wake);
        handshakes = new Handshakes(connection, check, this::abort);
        ending = new Ending(connection, this::run, this::abort);
        teardown = new Teardown(connection, handshakes, ending);
    }

    void added() {
        beingAdded = true;
        runFirst(() -> connection.filter.attach(connection.pair.internal()));
        beingAdded = false;
        if (connection.meter.ciphertextRead > 0) {
            ctx.executor().execute(this::run);
        }
    }

    void write(Object message, ChannelPromise promise) {
        if (!(message instanceof ByteBuf || message instanceof FileRegion)) {
            WriteQueue.reject(
                    message, promise, new UnsupportedMessageTypeException(message, ByteBuf.class, FileRegion.class));
        } else if (connection.phase == Phase.CLEARTEXT) {
            ctx.write(message, promise);
        } else {
            connection.writes.add(message, promise, connection.isOpen());
        }
    }

    void flush() {
        if (connection.hasEnded()) {
            ctx.flush();
        } else if (connection.phase == Phase.CLEARTEXT) {
            connection.phase = Phase.WAITING;
            runFirst(ctx::flush);
        } else {
            markFlushed();
            connection.output.requestFlush();
            run();
        }
    }

    void markFlushed() {
        connection.writes.markFlushed();
    }

    void read() {
        if (connection.hasEnded() && !running) {
            ctx.read();
        } else {
            connection.reads.applicationRead();
            runLoop();
        }
    }

    void received(ByteBuf bytes) {
        int length = bytes.readableBytes();
        connection.meter.ciphertextRead += length;
        connection.reads.transportRead();
        starved = false;
        if (connection.hasEnded() || ending.discardsInput()) {
            bytes.release();
            return;
        }
        try {
            connection.input.add(bytes);
            if (connection.phase == Phase.CLEARTEXT || connection.tasks.isBusy() || ending.blocksInput()) {
                connection.input.countHeld(length);
            }
        } catch (Throwable cause) {
            runFirst(() -> teardown.fail(cause));
        }
        run();
    }

    void readComplete() {
        if (connection.hasEnded()) {
            ctx.fireChannelReadComplete();
        } else {
            connection.reads.transportReadComplete();
            runLoop();
        }
    }

    /** The transport's input has ended. The pipeline hears of it after the data that came before. */
    void inputShutdown() {
        connection.input.end();
        starved = false;
        run();
    }

    void inactive() {
        connection.input.end();
        starved = false;
        // Even from inside a callback: the pipeline may be taken apart before the loop gets control back.
        runFirst(() -> {
            if (connection.isOpen()) {
                ending.outputLost(new StacklessClosedChannelException());
            }
            runStagesUpTo(Stage.FLUSH);
            teardown.channelClosed();
        });
    }

    /** Returns whether the pipeline should hear of it. */
    boolean transportFailed(Throwable cause) {
        handshakes.noteTransportError(cause);
        return !ending.isHarmless(cause);
    }

    void renegotiate(TlsFilter tls, Promise<Channel> promise) {
        if (connection.hasEnded()) {
            promise.tryFailure(teardown.cause());
        } else if (!handshakes.join(promise)) {
            try {
                tls.renegotiate();
                starved = false;
            } catch (SSLException refused) {
                promise.tryFailure(refused);
                return;
            }
            if (tls.isHandshaking()) {
                handshakes.begin();
                handshakes.join(promise);
                run();
            } else {
                run();
                promise.trySuccess(ctx.channel());
            }
        }
    }

    void abort(Throwable cause) {
        runFirst(() -> teardown.abort(cause));
    }

    /** Takes the step now, even inside a running loop, then runs the loop. */
    void runFirst(Step step) {
        boolean nested = running;
        running = true;
        try {
            step.run();
        } catch (Throwable cause) {
            teardown.fail(cause);
        } finally {
            running = nested;
        }
        run();
    }

    void run() {
        workDue = true;
        runLoop();
    }

    /** For a callback that only bears on reading, and gives the filter nothing to do. */
    private void runLoop() {
        if (running) {
            // The turn under way puts off its ending for this, so the next must be a whole one.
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
            } while (runAgain && !connection.hasEnded());
        } finally {
            running = false;
        }
        if (connection.hasEnded()) {
            // The transport may still hold writes of ours.
            connection.output.reap();
            teardown.unwound();
        }
    }

    private void wake() {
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
            if (workDue || !connection.isOpen()) {
                workDue = false;
                runStagesUpTo(null);
            }
            waitForInput();
        } catch (Throwable cause) {
            teardown.fail(cause);
        }
    }

    private void runStagesUpTo(@Nullable Stage end) throws Throwable {
        for (Stage stage = firstStage(); stage != null && stage != end; ) {
            stage = stage.run(this);
        }
    }

    private Stage firstStage() throws Throwable {
        if (connection.phase == Phase.WAITING && ctx.channel().isActive()) {
            connection.phase = Phase.HANDSHAKING;
            handshakes.begin();
        }
        if (!connection.isLive()
                || (beingAdded && connection.meter.ciphertextRead > 0)
                || !connection.tasks.collect()) {
            return Stage.FLUSH;
        }
        if (!connection.isOpen()) {
            return Stage.HANDSHAKE;
        }
        return connection.encryptor.hasWork() || ending.isDrained() ? Stage.ENCRYPT : readingStage();
    }

    private Stage readingStage() {
        return starved ? Stage.FLUSH : Stage.DECRYPT;
    }

    /** Output leaves before any wait for input, since the peer may be waiting for it. */
    private void flushNetworkHalf() throws IOException {
        if (!connection.hasEnded() && !isMidFlight()) {
            flushOutput();
            connection.writes.book();
        }
        if (isSettled() && connection.isOpen() && ending.finish()) {
            teardown.leave(ending.stopped());
        }
    }

    private void waitForInput() {
        ReadDemand reads = connection.reads;
        if (reads.isCompletionDue() && isSettled()) {
            reads.complete();
        }
        if ((reads.isRequested() || reads.mustAskFor(wantsInput())) && isSettled() && !isMidFlight()) {
            reads.ask();
        }
    }

    /** A task in the middle of a flight puts off both the flush and the read. Its end runs the loop again. */
    private boolean isMidFlight() {
        return connection.phase == Phase.HANDSHAKING && connection.tasks.isBusy();
    }

    /** Whether nothing has re-entered that may have made more output, which must leave first. */
    private boolean isSettled() {
        return !runAgain && !connection.hasEnded();
    }

    private boolean wantsInput() {
        return (handshakes.isUnderWay() || ending.wantsInput())
                && !connection.input.hasEnded()
                && !connection.tasks.isBusy();
    }

    private void flushOutput() throws IOException {
        NetworkOutput output = connection.output;
        if (output.isIdle()) {
            return;
        }
        output.flush();
        if (output.reap()) {
            ending.noteProgress();
            if (connection.isOpen() && !yielded && connection.encryptor.hasWork()) {
                run();
            }
        }
        Throwable failure = output.failure();
        if (failure != null && connection.isOpen()) {
            ending.outputLost(failure);
            ending.closeOnce();
        } else if (failure != null) {
            // A write that failed because the channel closed says less than whatever closed it.
            teardown.abort(failure instanceof ClosedChannelException ? handshakes.causeOfClose() : failure);
        }
    }

    private boolean shakeHands() throws IOException {
        connection.input.resume();
        Need need;
        try {
            need = connection.driver.handshake();
        } catch (TruncationException truncation) {
            if (truncation.isInsideRecord() && !handshakes.sawTransportError()) {
                throw truncation;
            }
            teardown.abort(handshakes.causeOfClose());
            return false;
        }
        if (need == Need.CLOSED) {
            throw new SSLHandshakeException("the filter closed during its handshake");
        }
        if (need != Need.NOTHING || connection.hasEnded()) {
            return startTaskIfNeeded(need);
        }
        if (passesChecks()) {
            // The last flight leaves by itself, so that a framing can step aside before any data follows.
            flushOutput();
        }
        if (connection.phase == Phase.HANDSHAKING) {
            connection.phase = Phase.OPEN;
            handshakes.end(null);
        }
        return true;
    }

    private boolean passesChecks() {
        try {
            handshakes.check();
        } catch (Exception refusal) {
            teardown.refuse(refusal);
        }
        return !connection.hasEnded();
    }

    private boolean encrypt() throws IOException {
        // A renegotiation may change the peer, so data waits for its checks.
        Need need = yielded || handshakes.isUnderWay() ? Need.NOTHING : connection.encryptor.encrypt();
        if (need == Need.CLOSED) {
            throw new SslClosedEngineException("the engine ended its output with flushed writes left");
        }
        if (connection.isOpen() && ending.isDrained()) {
            need = ending.sendCloseNotify();
            connection.writes.failAll();
        }
        return startTaskIfNeeded(need);
    }

    private boolean decrypt() throws IOException {
        if (!connection.isOpen() || ending.inputHasEnded()) {
            return false;
        }
        connection.input.feed();
        if (ending.holdsPeerClose() || !connection.isOpen()) {
            return false;
        }
        Need need;
        try {
            need = connection.driver.read();
        } catch (TruncationException truncation) {
            ending.inputCut(truncation, handshakes.isUnderWay());
            return true;
        }
        starved = need == Need.INPUT;
        if (connection.isOpen() && connection.filter.isHandshaking() != handshakes.isUnderWay()) {
            followRenegotiation();
        }
        deliver(connection.driver.takePlaintext());
        if (need == Need.CLOSED && connection.isOpen()) {
            ending.inputClosed();
        } else if (!startTaskIfNeeded(need)) {
            connection.input.resume();
        }
        return true;
    }

    private void deliver(@Nullable ByteBuf plaintext) {
        if (plaintext == null) {
            return;
        }
        if (!connection.isOpen() || ending.wasClosedByApplication()) {
            plaintext.release();
            return;
        }
        connection.meter.plaintextRead += plaintext.readableBytes();
        connection.reads.delivering();
        ctx.fireChannelRead(plaintext);
    }

    private void followRenegotiation() {
        if (!handshakes.isUnderWay()) {
            handshakes.begin();
        } else if (passesChecks()) {
            handshakes.end(null);
        }
    }

    private boolean startTaskIfNeeded(Need need) throws SSLException {
        if (need != Need.TASK || connection.hasEnded()) {
            return false;
        }
        starved = false;
        connection.tasks.start();
        if (connection.tasks.isRunningElsewhere()) {
            connection.input.deferClose();
        }
        return true;
    }
}
