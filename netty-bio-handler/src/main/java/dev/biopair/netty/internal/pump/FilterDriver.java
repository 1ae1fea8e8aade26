package dev.biopair.netty.internal.pump;

import static java.util.Objects.requireNonNull;

import dev.biopair.Bio;
import dev.biopair.BioFilter;
import dev.biopair.Need;
import dev.biopair.TlsFilter;
import dev.biopair.netty.internal.inbound.NetworkInput;
import dev.biopair.netty.internal.outbound.Encryptor;
import dev.biopair.netty.internal.outbound.NetworkOutput;
import dev.biopair.netty.internal.stock.EngineSupport;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelPromise;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import java.util.function.Consumer;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/** Gives the filter the input and the room that it asks for where they are at hand. */
final class FilterDriver implements Consumer<ByteBuf>, Encryptor.Filter {
    /** A filter that reports this many steps in a row with nothing to show would hold the event loop for ever. */
    private static final int MAX_IDLE_STEPS = 16;

    private final BioFilter filter;
    private final Bio network;
    private final NetworkInput input;
    private final NetworkOutput output;
    private final Settings settings;
    private @Nullable ByteBuf plaintext;
    private @Nullable ChannelPromise unfinishedEnd;
    private int idleSteps;
    private boolean alertSent;
    private boolean tookWholeUnit;

    /** Set around each call on the filter, so that it stays set if the filter throws. */
    private boolean filterFailed;

    FilterDriver(BioFilter filter, Bio network, NetworkInput input, NetworkOutput output, Settings settings) {
        this.filter = filter;
        this.network = network;
        this.input = input;
        this.output = output;
        this.settings = settings;
    }

    /** Runs the handshake as far as the input goes. The whole flight is held, to leave as one buffer. */
    Need handshake() throws IOException {
        output.hold();
        while (true) {
            input.feed();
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

    /** Takes one step of reading. It returns {@link Need#INPUT} only when there is none to give. */
    Need read() throws IOException {
        int unread = network.writePending();
        int unsent = network.pending();
        filterFailed = true;
        Need need = filter.read(this);
        filterFailed = false;
        tookWholeUnit = need == Need.NOTHING;
        int reply = network.pending() - unsent;
        checkProgress(need != Need.NOTHING || plaintext != null || reply > 0 || network.writePending() != unread);
        if (reply > 0) {
            limitReplies(reply);
        }
        if (need == Need.ROOM && network.pending() > 0) {
            output.makeRoom();
        }
        // An idle filter need not be asked again. After a record without data it is, since the record may have been a
        // close.
        if (need == Need.INPUT || (need == Need.NOTHING && plaintext != null && filter.isIdle())) {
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
        return filter instanceof TlsFilter tls ? tls.maxRecordSize() : TlsFilter.MAX_RECORD_SIZE;
    }

    /** Ends the filter's output, and calls nobody. The promise completes when that ending is written. */
    void end(ChannelPromise written) throws IOException {
        unfinishedEnd = shutdown() == Need.TASK ? written : null;
        if (unfinishedEnd == null) {
            output.completeWhenWritten(written);
        }
    }

    /** Whether {@link #end} must be repeated once the filter's task has run. */
    boolean isEnding() {
        return unfinishedEnd != null;
    }

    void goOnEnding() throws IOException {
        end(requireNonNull(unfinishedEnd));
    }

    @Override
    public boolean merges() {
        return settings.mergeWrites;
    }

    /** Under {@code SslHandler} a native engine answers the peer's close_notify, and the peer may be waiting for that. */
    boolean supportsHalfClose() {
        return filter.supportsHalfClose()
                && !(settings.has(Habit.STAYS_OPEN)
                        && filter instanceof TlsFilter tls
                        && EngineSupport.isNative(tls.engine()));
    }

    /** The end of its input is no fault of the filter's. */
    void inputWasCut() {
        filterFailed = false;
    }

    /** Sends the alert of a filter that has thrown. A sound filter is left alone, since it would end cleanly. */
    void sendAlert() throws IOException {
        if (filterFailed) {
            shutdown();
            alertSent = output.unsent() > 0;
        }
        output.flush();
    }

    /** Tells the peer that the opening handshake will not go on. Only TLS is known to have a way. */
    void cancelHandshake() throws IOException {
        if (filter instanceof TlsFilter) {
            shutdown();
            output.flush();
        }
    }

    boolean sentAlert() {
        return alertSent;
    }

    private Need shutdown() throws IOException {
        output.hold();
        Need need = filter.shutdown();
        while (need == Need.ROOM) {
            output.makeRoom();
            need = filter.shutdown();
        }
        return need;
    }

    void release() {
        ReferenceCountUtil.release(takePlaintext());
    }

    private boolean feedMore() throws IOException {
        if (input.feed()) {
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
        if (output.replyBytes() > settings.maxPendingReplies) {
            output.flush();
            output.reap();
            if (output.replyBytes() > settings.maxPendingReplies) {
                throw new SSLException("the peer asked for more than " + settings.maxPendingReplies
                        + " bytes of replies without reading them (maxPendingReplies)");
            }
        }
    }

    boolean isClient() {
        return filter instanceof TlsFilter tls && tls.engine().getUseClientMode();
    }
}
