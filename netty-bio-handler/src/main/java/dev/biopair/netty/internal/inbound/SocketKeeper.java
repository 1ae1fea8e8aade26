package dev.biopair.netty.internal.inbound;

import io.netty.channel.ChannelConfig;
import io.netty.channel.ChannelOption;
import io.netty.channel.socket.DuplexChannelConfig;

/**
 * Keeps a socket from closing itself while input that has arrived is still to be delivered, since a closed channel's
 * pipeline is taken apart. It borrows two of the channel's options for that. Whoever uses it must then do the closing.
 */
public final class SocketKeeper {
    private final ChannelConfig config;
    private boolean outlivesWriteFailure;
    private boolean outlivesInput;
    private boolean inputEnded;
    private boolean closeDeferred;

    public SocketKeeper(ChannelConfig config) {
        this.config = config;
    }

    /** Until {@link #restore()}, a failed write ends only the output. After a reset, the kernel may still hold input. */
    public void outliveWriteFailure() {
        if (config instanceof DuplexChannelConfig && config.isAutoClose()) {
            outlivesWriteFailure = true;
            config.setAutoClose(false);
        }
    }

    public boolean outlivesWriteFailure() {
        return outlivesWriteFailure;
    }

    /** Until {@link #closeWithInput()}, the peer's FIN or reset ends only the input. */
    public void outliveInput() {
        if (config instanceof DuplexChannelConfig socket && !socket.isAllowHalfClosure()) {
            outlivesInput = true;
            socket.setAllowHalfClosure(true);
        }
    }

    public boolean outlivesInput() {
        return outlivesInput;
    }

    public void closeWithInput() {
        if (outlivesInput) {
            outlivesInput = false;
            ((DuplexChannelConfig) config).setAllowHalfClosure(false);
        }
    }

    public void inputEnded() {
        inputEnded = true;
        closeDeferred |= outlivesInput;
    }

    public boolean hasInputEnded() {
        return inputEnded;
    }

    /** Whether the end of the input would have closed the channel, but for us. */
    public boolean isCloseDeferred() {
        return closeDeferred;
    }

    /** Whether the application itself has allowed half-closure. */
    public boolean allowsHalfClosure() {
        return !outlivesInput && Boolean.TRUE.equals(config.getOption(ChannelOption.ALLOW_HALF_CLOSURE));
    }

    public void restore() {
        closeWithInput();
        if (outlivesWriteFailure) {
            outlivesWriteFailure = false;
            config.setAutoClose(true);
        }
    }
}
