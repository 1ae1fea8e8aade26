package dev.biopair.proxy.relay;

import dev.biopair.TruncationException;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.proxy.keys.TlsVersion;
import dev.biopair.proxy.net.Sockets;
import dev.biopair.proxy.report.Log;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.DuplexChannel;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import org.jspecify.annotations.Nullable;

/**
 * One of a relay's two sockets once it carries data, as the last handler of its pipeline. It passes what it reads to the
 * other leg's {@link Output}, and reads only while that has room.
 *
 * <p>A socket is set to reset when it closes, until the other leg's clean end has been passed to it. So no path can
 * turn a cut into a clean end, not even the death of the process. That holds for the TLS side too, since many TLS
 * clients take a bare FIN for the end of the data.
 */
final class Leg extends ChannelInboundHandlerAdapter implements Output.Listener {
    private enum Input {
        OPEN,
        ENDED,
        BROKEN
    }

    private final Side side;
    private final Relay relay;
    private final Output output = new Output(this);
    private @Nullable DuplexChannel socket;
    private boolean secure;
    private Input input = Input.OPEN;
    private long bytesRead;

    Leg(Side side, Relay relay) {
        this.side = side;
        this.relay = relay;
    }

    /** Closes a socket without another byte. */
    static void closeNow(Channel socket) {
        if (socket.isOpen()) {
            FlushGate.shut(socket.pipeline());
            BioPairHandler tls = BioPairHandler.find(socket.pipeline());
            if (tls != null) {
                tls.abort();
            }
            // From below the framing, which would wait to say goodbye.
            socket.pipeline().firstContext().close();
        }
    }

    void attach(DuplexChannel ready, @Nullable BioPairHandler tls) {
        socket = ready;
        secure = tls != null;
        ready.pipeline().addLast(this);
        Sockets.resetOnClose(ready, true);
        if (tls == null) {
            // After a write has failed, the kernel may still hold input. The TLS handler sees to that itself.
            ready.config().setAutoClose(false);
        } else if (!TlsVersion.V1_2.isUsedBy(tls.engine())) {
            Tls12HalfClose.standDown(ready.pipeline());
        }
        output.attach(ready, tls);
        updateReading();
        other().updateReading();
    }

    Output output() {
        return output;
    }

    /** Null before it is ready. */
    @Nullable
    Channel socket() {
        return socket;
    }

    long bytesRead() {
        return bytesRead;
    }

    boolean isReading() {
        return input == Input.OPEN;
    }

    /** Whether it has written all that it ever will, and can read nothing that the other peer could still get. */
    boolean isFinished() {
        return output.isFinished() && (!isReading() || !other().output.isOpen());
    }

    /** Closes now, with a reset unless a clean end has been written. */
    void abort() {
        if (socket != null) {
            Sockets.resetOnClose(socket, !output.hasEnded());
            closeNow(socket);
        }
    }

    void updateReading() {
        if (socket != null && socket.isOpen()) {
            // Input that has nowhere to go is dropped, so that a peer that is stuck writing gets to read.
            socket.config()
                    .setAutoRead(!other().output.isOpen() || other().output.hasRoom());
        }
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        ByteBuf data = (ByteBuf) message;
        bytesRead += data.readableBytes();
        relay.read(side, data.readableBytes());
        other().output.send(data);
        updateReading();
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext ctx) {
        other().output.flush();
    }

    @Override
    public void channelWritabilityChanged(ChannelHandlerContext ctx) {
        if (ctx.channel().isWritable()) {
            other().updateReading();
        }
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        if (event instanceof SslCloseCompletionEvent close) {
            tlsEnded(ctx, close);
        } else if (event instanceof ChannelInputShutdownEvent) {
            if (secure) {
                FlushGate.open(ctx.pipeline());
            } else if (output.isLost()) {
                // The write was told of the reset, and the kernel tells of it only once.
                inputBroke(new ClosedChannelException());
            } else {
                inputEnded();
            }
        }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        // Many peers leave with a reset after their clean end. If that loses data, a write fails.
        if (input != Input.ENDED || !(cause instanceof IOException)) {
            inputBroke(cause);
        }
        abort();
    }

    @Override
    public void channelUnregistered(ChannelHandlerContext ctx) {
        if (isReading()) {
            inputBroke(new ClosedChannelException());
        }
        other().updateReading();
        relay.socketGone();
    }

    @Override
    public void outputMoved() {
        relay.noteActivity();
    }

    @Override
    public void outputLost(Throwable cause) {
        relay.cut(side + ": data for it was lost: " + Log.describe(cause));
    }

    @Override
    public void outputEnded() {
        closeIfBothEnded();
    }

    private void tlsEnded(ChannelHandlerContext ctx, SslCloseCompletionEvent close) {
        if (close.isSuccess()) {
            // TLS 1.2 answers at once, which would pass a reply that is cut short off as whole. So the answer is held
            // until the other peer has really ended. Where TLS can half-close, an input shutdown event follows this.
            if (output.mayLackData()) {
                FlushGate.shut(ctx.pipeline());
            }
            inputEnded();
        } else if (!(close.cause() instanceof TruncationException end) || end.isInsideRecord()) {
            inputBroke(close.cause());
        } else if (Tls12HalfClose.endedInput(ctx.pipeline())) {
            inputEnded();
        } else if (isReading() && !output.isLost() && relay.missedCloseNotify()) {
            inputEnded();
        } else {
            inputBroke(end);
        }
    }

    private void inputEnded() {
        if (isReading()) {
            input = Input.ENDED;
            relay.inputOver(side);
            other().output.end();
            closeIfBothEnded();
        }
    }

    private void inputBroke(Throwable cause) {
        if (isReading()) {
            input = Input.BROKEN;
            relay.inputOver(side);
        }
        output.cut();
        other().output.cut();
        relay.cut(side + ": " + Log.describe(cause));
    }

    private void closeIfBothEnded() {
        if (socket != null && output.hasEnded() && input == Input.ENDED) {
            socket.close();
        }
    }

    private Leg other() {
        return relay.otherThan(this);
    }
}
