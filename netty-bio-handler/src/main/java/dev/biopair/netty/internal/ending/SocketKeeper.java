package dev.biopair.netty.internal.ending;

import io.netty.channel.ChannelConfig;
import io.netty.channel.ChannelOption;
import io.netty.channel.socket.DuplexChannelConfig;

/**
 * Keeps a socket from closing itself while input that has arrived is still to be delivered, since a closed channel's
 * pipeline is taken apart. It borrows two of the channel's options for that. Whoever uses it must then do the closing.
 */
final class SocketKeeper {
    private final ChannelConfig config;
    private boolean outlivesWriteFailure;
    private boolean outlivesInput;

    SocketKeeper(ChannelConfig config) {
        this.config = config;
    }

    /** Until {@link #restore()}, a failed write ends only the output. After a reset, the kernel may still hold input. */
    void outliveWriteFailure() {
        if (config instanceof DuplexChannelConfig && config.isAutoClose()) {
            outlivesWriteFailure = true;
            config.setAutoClose(false);
        }
    }

    boolean outlivesWriteFailure() {
        return outlivesWriteFailure;
    }

    /** Until {@link #closeWithInput()}, the peer's FIN or reset ends only the input. */
    void outliveInput() {
        if (config instanceof DuplexChannelConfig socket && !socket.isAllowHalfClosure()) {
            outlivesInput = true;
            socket.setAllowHalfClosure(true);
        }
    }

    boolean outlivesInput() {
        return outlivesInput;
    }

    void closeWithInput() {
        if (outlivesInput) {
            outlivesInput = false;
            ((DuplexChannelConfig) config).setAllowHalfClosure(false);
        }
    }

    /** Whether the application itself has allowed half-closure. */
    boolean allowsHalfClosure() {
        return !outlivesInput && Boolean.TRUE.equals(config.getOption(ChannelOption.ALLOW_HALF_CLOSURE));
    }

    void restore() {
        closeWithInput();
        if (outlivesWriteFailure) {
            outlivesWriteFailure = false;
            config.setAutoClose(true);
        }
    }
}
