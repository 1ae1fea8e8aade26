package dev.biopair.netty.internal.pump;

import dev.biopair.BioFilter;
import dev.biopair.Need;
import dev.biopair.TruncationException;
import dev.biopair.netty.internal.ending.Ending;
import dev.biopair.netty.internal.ending.Event;
import dev.biopair.netty.internal.ending.Lifecycle;
import dev.biopair.netty.internal.inbound.ReadDemand;
import io.netty.buffer.ByteBuf;
import java.io.IOException;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/** The reading half of a turn: runs handshakes, has the peer checked, and decrypts and delivers records. */
final class Receiver {
    private final Pump pump;
    private final BioFilter filter;
    private final Lifecycle lifecycle;
    private final FilterDriver driver;
    private final ReadDemand reads;
    private final Sender sender;
    private final Ending ending;
    private final Pump.Check check;

    /** The filter waits for input, and none has come since. */
    private boolean starved;

    /** What the filter threw at the end of a merged read, while the good records before it are being delivered. */
    private @Nullable IOException faultBehindDelivery;

    Receiver(
            Pump pump,
            BioFilter filter,
            Lifecycle lifecycle,
            FilterDriver driver,
            ReadDemand reads,
            Sender sender,
            Ending ending,
            Pump.Check check) {
        this.pump = pump;
        this.filter = filter;
        this.lifecycle = lifecycle;
        this.driver = driver;
        this.reads = reads;
        this.sender = sender;
        this.ending = ending;
        this.check = check;
    }

    boolean isStarved() {
        return starved;
    }

    /** The filter has something new to see: input, the end of it, or the result of a task. */
    void clearStarved() {
        starved = false;
    }

    /** Runs the opening handshake as far as the input goes, and returns whether the filter may be able to go on. */
    boolean shakeHands() throws IOException {
        resumeInput();
        Need need;
        try {
            need = driver.handshake();
        } catch (TruncationException cut) {
            driver.inputWasCut();
            ending.inputWasCut(cut);
            return false;
        }
        if (need == Need.CLOSED) {
            throw new SSLHandshakeException("the filter closed during its handshake");
        }
        if (need != Need.NOTHING || lifecycle.hasEnded()) {
            return pump.startTaskIfNeeded(need);
        }
        finishHandshake();
        return true;
    }

    /** Reads and delivers one record or one run of them, and returns whether the filter may be able to go on. */
    boolean decrypt() throws IOException {
        if (!lifecycle.isEstablished() || lifecycle.hasInputEnded() || reads.awaitsFirstRead()) {
            return false;
        }
        driver.feed();
        if (ending.holdsNextRecord() || !lifecycle.isEstablished()) {
            return false;
        }
        Need need;
        try {
            need = driver.read();
        } catch (TruncationException cut) {
            driver.inputWasCut();
            deliver(driver.takePlaintext(), Need.NOTHING);
            if (!lifecycle.hasEnded()) {
                ending.inputWasCut(cut);
            }
            return !lifecycle.holdsInput();
        } catch (IOException fault) {
            faultBehindDelivery = fault;
            deliver(driver.takePlaintext(), Need.CLOSED);
            throwFaultBehindDelivery();
            return false;
        }
        starved = need == Need.INPUT;
        if ((starved || driver.tookWholeUnit()) && lifecycle.isEndNext()) {
            ending.fire(Event.CLOSE_WAS_NOT_NEXT);
        }
        if (lifecycle.isEstablished() && filter.isHandshaking() != lifecycle.isHandshaking()) {
            followRenegotiation();
        }
        deliver(driver.takePlaintext(), need);
        if (need == Need.CLOSED) {
            ending.peerClosed();
        } else if (!pump.startTaskIfNeeded(need) && !lifecycle.isEndNext()) {
            resumeInput();
        }
        return !lifecycle.holdsInput();
    }

    /** Comes before the application ends the connection, so that it cannot leave cleanly past a damaged record. */
    void throwFaultBehindDelivery() throws IOException {
        IOException fault = faultBehindDelivery;
        if (fault != null) {
            faultBehindDelivery = null;
            throw fault;
        }
    }

    private void deliver(@Nullable ByteBuf plaintext, Need need) {
        boolean writesWereWaiting = sender.hasUnflushed();
        int length = plaintext == null ? 0 : plaintext.readableBytes();
        if (plaintext != null && ending.admitsPlaintext()) {
            sender.beginDelivery();
            reads.deliver(plaintext);
        } else if (plaintext != null) {
            plaintext.release();
        }
        sender.endDelivery(length);
        if (writesWereWaiting && (need != Need.CLOSED || ending.halfCloses())) {
            sender.flushUnasked();
        }
    }

    private void followRenegotiation() throws IOException {
        if (lifecycle.isHandshaking()) {
            finishHandshake();
        } else {
            ending.fire(Event.RENEGOTIATION_BEGUN);
        }
    }

    private void finishHandshake() throws IOException {
        try {
            check.run();
        } catch (Exception refusal) {
            ending.fire(Event.PEER_REFUSED, refusal);
        }
        if (!lifecycle.hasEnded() && !lifecycle.isEstablished()) {
            // The last flight leaves by itself, so that a framing can step aside before any data follows.
            sender.flushInTurn();
        }
        ending.handshakeSucceeded();
        sender.flushUnasked();
    }

    private void resumeInput() {
        ending.keepSocket(false);
        reads.resume();
    }
}
