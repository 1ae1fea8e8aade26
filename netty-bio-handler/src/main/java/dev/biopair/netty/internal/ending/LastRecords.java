package dev.biopair.netty.internal.ending;

import static java.util.Objects.requireNonNull;

import dev.biopair.BioFilter;
import dev.biopair.Need;
import dev.biopair.TlsEndpoint;
import dev.biopair.netty.internal.outbound.NetworkOutput;
import io.netty.channel.ChannelPromise;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Has the filter make the records that end our output: close_notify, or an alert. */
final class LastRecords {
    private final BioFilter filter;
    private final NetworkOutput output;

    /** The promise of a close_notify that the filter can finish only after a task. */
    private @Nullable ChannelPromise unfinished;

    private boolean alertSent;

    LastRecords(BioFilter filter, NetworkOutput output) {
        this.filter = filter;
        this.output = output;
    }

    /** Runs no callback. The promise completes when close_notify is written. */
    void sendCloseNotify(ChannelPromise written) throws IOException {
        unfinished = written;
        if (shutdown() != Need.TASK) {
            unfinished = null;
            output.completeWhenWritten(written);
        }
    }

    boolean isUnfinished() {
        return unfinished != null;
    }

    void finishCloseNotify() throws IOException {
        sendCloseNotify(requireNonNull(unfinished));
    }

    /** Sends the alert of a filter that has thrown. Any other filter is left alone, since it would end cleanly. */
    void sendAlert(boolean filterFailed) throws IOException {
        if (filterFailed) {
            shutdown();
            alertSent = output.unsent() > 0;
        }
        output.flush();
    }

    boolean sentAlert() {
        return alertSent;
    }

    /** Tells the peer that the opening handshake will not go on. Only TLS is known to have a way. */
    void cancelHandshake() throws IOException {
        if (filter instanceof TlsEndpoint) {
            shutdown();
            output.flush();
        }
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
}
