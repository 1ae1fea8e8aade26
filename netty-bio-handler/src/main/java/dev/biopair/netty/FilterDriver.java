package dev.biopair.netty;

import dev.biopair.Bio;
import dev.biopair.BioFilter;
import dev.biopair.Need;
import dev.biopair.TlsFilter;
import dev.biopair.TruncationException;
import io.netty.buffer.ByteBuf;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import java.util.function.Consumer;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/** Makes the calls on the filter, and gives it the input and the room that it asks for where they are at hand. */
final class FilterDriver implements Consumer<ByteBuf> {
    /** A filter that reports this many steps in a row with nothing to show would hold the event loop for ever. */
    private static final int MAX_IDLE_STEPS = 16;

    private final BioFilter filter;
    private final Bio network;
    private final NetworkInput input;
    private final NetworkOutput output;
    private final int maxPendingReplies;
    private @Nullable ByteBuf plaintext;
    private int idleSteps;
    private boolean filterFailed;

    FilterDriver(BioFilter filter, Bio network, NetworkInput input, NetworkOutput output, int maxPendingReplies) {
        this.filter = filter;
        this.network = network;
        this.input = input;
        this.output = output;
        this.maxPendingReplies = maxPendingReplies;
    }

    /** Runs the handshake as far as the input goes. The whole flight is held, to leave as one buffer. */
    Need handshake() throws IOException {
        output.hold();
        while (true) {
            input.feed();
            Need need;
            try {
                need = filter.handshake();
            } catch (Throwable fault) {
                noteFault(fault);
                throw fault;
            }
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
        Need need;
        try {
            need = filter.read(this);
        } catch (Throwable fault) {
            noteFault(fault);
            throw fault;
        }
        int reply = network.pending() - unsent;
        checkProgress(need != Need.NOTHING || plaintext != null || reply > 0 || network.writePending() != unread);
        if (reply > 0) {
            limitReplies(reply);
        }
        if (need == Need.ROOM && network.pending() > 0) {
            output.makeRoom();
        }
        // Only data saves the next step. After any other record the pump has to look at the ending again.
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

    /** What the last read gave. The caller owns it. */
    @Nullable
    ByteBuf takePlaintext() {
        ByteBuf taken = plaintext;
        plaintext = null;
        return taken;
    }

    /** Takes one step of writing. The caller makes room, since that can end the connection. */
    Need write(ByteBuf source) throws IOException {
        int readable = source.readableBytes();
        Need need;
        try {
            need = filter.write(source);
        } catch (Throwable fault) {
            noteFault(fault);
            throw fault;
        }
        checkProgress(need != Need.NOTHING || readable == 0 || source.readableBytes() != readable);
        return need;
    }

    /** Ends the filter's output. It is held, so nothing is called out to. */
    Need shutdown() throws IOException {
        output.hold();
        Need need = filter.shutdown();
        while (need == Need.ROOM) {
            output.makeRoom();
            need = filter.shutdown();
        }
        return need;
    }

    /** Collects the alert of a filter that has thrown. A sound filter is left alone, since it would end cleanly. */
    void collectLastWords() throws IOException {
        if (filterFailed) {
            shutdown();
        }
    }

    /** The most plaintext that the filter puts into one record. */
    int maxRecordSize() {
        return filter instanceof TlsFilter tls ? tls.maxRecordSize() : TlsFilter.MAX_RECORD_SIZE;
    }

    void release() {
        ReferenceCountUtil.release(takePlaintext());
    }

    private void noteFault(Throwable fault) {
        filterFailed |= !(fault instanceof TruncationException);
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
        if (output.replyBytes() > maxPendingReplies) {
            output.flush();
            output.reap();
            if (output.replyBytes() > maxPendingReplies) {
                throw new SSLException("the peer asked for more than " + maxPendingReplies
                        + " bytes of replies without reading them (maxPendingReplies)");
            }
        }
    }
}
