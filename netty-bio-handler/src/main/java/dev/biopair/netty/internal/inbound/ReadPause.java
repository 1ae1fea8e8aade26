package dev.biopair.netty.internal.inbound;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.socket.DuplexChannel;
import javax.net.ssl.SSLException;

/**
 * Stops the transport reading while input piles up that the filter cannot take. An honest peer can cause that, such as
 * a TLS 1.3 client that uploads while its certificate is checked.
 *
 * <p>Turning autoRead off stops a transport, and only a {@code read()} starts it again. So the option is turned back on
 * as soon as the read under way is complete, and the pause goes on by withholding {@code read()}. The option then stays
 * the application's to change.
 */
final class ReadPause {
    /**
     * How far input may overrun the limit where a pause cannot hold it back: the rest of the read under way, all that the
     * kernel holds when a FIN arrives, and what is queued for a handler on an executor of its own.
     */
    private static final int MAX_OVERRUN = 64 << 20;

    private final ChannelHandlerContext ctx;
    private final int maxHeld;
    private long held;
    private boolean paused;
    private boolean pausedBeforeThisRead;
    private boolean borrowedAutoRead;

    ReadPause(ChannelHandlerContext ctx, int maxHeld) {
        this.ctx = ctx;
        this.maxHeld = maxHeld;
    }

    boolean isPaused() {
        return paused;
    }

    void hold(int bytes) throws SSLException {
        held += bytes;
        Channel channel = ctx.channel();
        boolean unstoppable = !pausedBeforeThisRead
                || channel instanceof DuplexChannel
                || !channel.eventLoop().inEventLoop();
        if (held - maxHeld > (unstoppable ? MAX_OVERRUN : 0)) {
            throw new SSLException(
                    "the peer sent more than " + maxHeld + " bytes while none could be processed (maxHeldInput)");
        }
        paused = held > maxHeld / 2;
    }

    void stopTransport() {
        if (paused && ctx.channel().config().isAutoRead()) {
            borrowedAutoRead = true;
            ctx.channel().config().setAutoRead(false);
        }
    }

    void readComplete() {
        pausedBeforeThisRead = paused;
        giveBackAutoRead();
    }

    void giveBackAutoRead() {
        if (borrowedAutoRead) {
            borrowedAutoRead = false;
            ctx.channel().config().setAutoRead(true);
        }
    }
}
