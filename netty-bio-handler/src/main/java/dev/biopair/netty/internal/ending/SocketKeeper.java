package dev.biopair.netty.internal.ending;

import dev.biopair.netty.internal.compat.Transports;
import io.netty.channel.ChannelConfig;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOption;
import io.netty.channel.socket.DuplexChannelConfig;

/**
 * Keeps a socket from closing itself while input that has arrived is still to be delivered, since a closed channel's
 * pipeline is taken apart. Whoever uses it must then do the closing.
 *
 * <p>It borrows two of the channel's options for that. If the application sets an option to the value that we have lent it,
 * nothing shows that it did, and giving the option back would undo its choice. So each is borrowed for as short a time as
 * the transport allows.
 */
final class SocketKeeper {
    private final ChannelHandlerContext ctx;
    private boolean borrowedAutoClose;
    private boolean borrowedHalfClosure;
    private boolean mustOutliveInput;
    private boolean writerInFront;

    SocketKeeper(ChannelHandlerContext ctx) {
        this.ctx = ctx;
    }

    /** While this is on, a failed write ends only the output. After a reset, the kernel may still hold input. */
    void outliveWriteFailure(boolean outlive) {
        ChannelConfig config = ctx.channel().config();
        if (outlive && config.isAutoClose() && config instanceof DuplexChannelConfig) {
            borrowedAutoClose = true;
            config.setAutoClose(false);
        } else if (!outlive && borrowedAutoClose) {
            borrowedAutoClose = false;
            config.setAutoClose(true);
        }
    }

    /** Whether a handler in front of ours may write at any time, as a framing does for a pong or an acknowledgement. */
    boolean hasWriterInFront() {
        return writerInFront;
    }

    void lookForWriterInFront() {
        writerInFront = ctx.pipeline().firstContext() != ctx
                && ctx.pipeline().toMap().values().stream()
                        .takeWhile(handler -> handler != ctx.handler())
                        .anyMatch(Transports::mayWriteByItself);
    }

    boolean outlivesWriteFailure() {
        return borrowedAutoClose;
    }

    /** While this is on, the peer's FIN or reset ends only the input. */
    void outliveInput(boolean outlive) {
        mustOutliveInput = outlive;
        if (!outlive) {
            giveBackHalfClosure();
        } else if (!Transports.seesEveryReadLoop(ctx)) {
            borrowHalfClosure();
        }
    }

    /** A socket looks at the option right after it has fired {@code channelReadComplete}, so that is all the time it is needed for. */
    void readComplete() {
        if (mustOutliveInput && borrowHalfClosure()) {
            ctx.executor().execute(() -> {
                giveBackHalfClosure();
                outliveInput(mustOutliveInput);
            });
        }
    }

    /** Whether the socket would close at the end of its input, but for us. */
    boolean outlivesInput() {
        return borrowedHalfClosure;
    }

    /** Whether the application itself has allowed half-closure. */
    boolean allowsHalfClosure() {
        return !borrowedHalfClosure
                && Boolean.TRUE.equals(ctx.channel().config().getOption(ChannelOption.ALLOW_HALF_CLOSURE));
    }

    private boolean borrowHalfClosure() {
        if (ctx.channel().config() instanceof DuplexChannelConfig socket && !socket.isAllowHalfClosure()) {
            borrowedHalfClosure = true;
            socket.setAllowHalfClosure(true);
            return true;
        }
        return false;
    }

    private void giveBackHalfClosure() {
        if (borrowedHalfClosure) {
            borrowedHalfClosure = false;
            ((DuplexChannelConfig) ctx.channel().config()).setAllowHalfClosure(false);
        }
    }
}
