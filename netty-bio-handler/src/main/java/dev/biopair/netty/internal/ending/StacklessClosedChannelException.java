package dev.biopair.netty.internal.ending;

import java.nio.channels.ClosedChannelException;

/** For the ordinary end of a connection, where a stack trace says nothing and costs a hundredth of a handshake. */
final class StacklessClosedChannelException extends ClosedChannelException {
    private static final long serialVersionUID = 1L;

    @Override
    @SuppressWarnings("UnsynchronizedOverridesSynchronized")
    public Throwable fillInStackTrace() {
        return this;
    }
}
