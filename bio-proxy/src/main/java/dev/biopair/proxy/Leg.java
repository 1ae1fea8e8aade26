package dev.biopair.proxy;

import dev.biopair.netty.BioPairHandler;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.WriteBufferWaterMark;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.SocketChannel;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * One of a relay's two sockets, as the last handler of its pipeline. It passes what it reads to the other leg, and reads
 * only while that has room.
 *
 * <p>A socket is set to reset when it closes, until the other leg's clean end has been passed to it. So no path can
 * turn a cut into a clean end, not even the death of the process. That holds for the TLS side too, since many TLS
 * clients take a bare FIN for the end of the data.
 */
final class Leg extends ChannelInboundHandlerAdapter {
    /** Fired in a handshake's place by a framing that lets a request through in clear. */
    enum Event {
        CLEARTEXT
    }

    private enum Input {
        OPEN,
        ENDED,
        BROKEN
    }

    private enum Output {
        OPEN,
        /** The other leg has ended cleanly, and that end waits behind its data. */
        DRAINING,
        SENDING_END,
        ENDED,
        /** Data was lost, so no clean end may follow. */
        BROKEN
    }

    private static final WriteBufferWaterMark WATER_MARK = new WriteBufferWaterMark(64 * 1024, 128 * 1024);

    /** How long a peer has, after a cut, to take what came before it. */
    private static final long WIND_DOWN_MILLIS = 5000;

    /** A reset drops what the kernel has not sent yet, so it comes this long after the last write. */
    private static final long RESET_DELAY_MILLIS = 200;

    private final String name;
    private final Relay relay;
    private final ChannelFutureListener onWritten = this::written;

    /** What came before this leg was ready: one read, or the other socket's receive buffer if its peer has ended. */
    private final Queue<ByteBuf> early = new ArrayDeque<>(2);

    private @Nullable SocketChannel channel;
    private @Nullable BioPairHandler tls;
    private @Nullable Future<?> abortTimer;
    private Input input = Input.OPEN;
    private Output output = Output.OPEN;
    private boolean ready;
    private boolean woundDown;
    private int writesUnderWay;
    private long bytesRead;

    Leg(String name, Relay relay) {
        this.name = name;
        this.relay = relay;
    }

    void attach(SocketChannel socket) {
        channel = socket;
        socket.config().setAllowHalfClosure(true).setWriteBufferWaterMark(WATER_MARK);
        setOption(ChannelOption.SO_KEEPALIVE, true);
    }

    boolean isAttached() {
        return channel != null;
    }

    long bytesRead() {
        return bytesRead;
    }

    boolean hasEarlyData() {
        return !early.isEmpty();
    }

    void dropEarlyData() {
        early.forEach(ByteBuf::release);
        early.clear();
    }

    void becomeReady() {
        ready = true;
        resetOnClose(true);
        relay.legReady(this, tls == null ? null : tls.engine().getSession());
        for (ByteBuf data = early.poll(); data != null; data = early.poll()) {
            write(data);
        }
        flush();
        if (relay.isCut()) {
            windDown();
        }
        advance();
        updateReading();
        other().updateReading();
    }

    /** The relay is cut: closes once the data that came before is written. */
    void windDown() {
        if (!ready && !hasEarlyData()) {
            abort();
        } else if (ready) {
            if (!woundDown && (output == Output.OPEN || output == Output.BROKEN)) {
                abortAfter(WIND_DOWN_MILLIS);
            }
            flush();
            advance();
            updateReading();
        }
    }

    /** Closes now, with a reset unless a clean end has been written. */
    void abort() {
        SocketChannel socket = channel;
        if (socket == null || !socket.isOpen()) {
            return;
        }
        // A failed handshake closes in the ordinary way, so that its alert arrives.
        resetOnClose(ready && output != Output.ENDED);
        FlushGate.shut(socket.pipeline());
        if (tls != null) {
            tls.abort();
        }
        // From below the framing, which would wait to say goodbye.
        socket.pipeline().firstContext().close();
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        ByteBuf data = (ByteBuf) message;
        bytesRead += data.readableBytes();
        relay.noteActivity();
        other().send(data);
        updateReading();
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext ctx) {
        other().flush();
    }

    @Override
    public void channelWritabilityChanged(ChannelHandlerContext ctx) {
        if (ctx.channel().isWritable()) {
            other().updateReading();
        }
    }

    /** A leg's pipeline never has more than one TLS handler, so no other layer can have fired these events. */
    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        if (event == Event.CLEARTEXT) {
            becomeReady();
        } else if (event instanceof SslHandshakeCompletionEvent handshake) {
            if (handshake.isSuccess()) {
                tls = BioPairHandler.find(ctx.pipeline());
                becomeReady();
            } else {
                fail(handshake.cause());
            }
        } else if (event instanceof SslCloseCompletionEvent close) {
            if (close.isSuccess()) {
                closeNotifyReceived(ctx);
            } else {
                fail(close.cause());
            }
        } else if (event instanceof ChannelInputShutdownEvent) {
            if (!ready) {
                fail(new ClosedChannelException());
            } else if (tls == null) {
                inputEnded();
            } else {
                FlushGate.open(ctx.pipeline());
            }
        }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        // Many peers leave with a reset after their clean end. If that loses data, a write fails.
        if (input != Input.ENDED || !(cause instanceof IOException)) {
            fail(cause);
        }
        abort();
    }

    /**
     * TLS 1.2 answers close_notify at once, which would pass a reply that is cut short off as whole. So the answer is
     * held until the other leg has really ended. Where TLS can half-close, an input shutdown event follows this.
     */
    private void closeNotifyReceived(ChannelHandlerContext ctx) {
        if (output == Output.OPEN || output == Output.BROKEN) {
            FlushGate.shut(ctx.pipeline());
        }
        inputEnded();
    }

    private void inputEnded() {
        if (input == Input.OPEN) {
            input = Input.ENDED;
            other().endOutput();
            advance();
        }
    }

    private void fail(Throwable cause) {
        if (input == Input.OPEN) {
            input = Input.BROKEN;
        }
        relay.cut(name + (ready ? ": " : ": handshake failed: ") + Log.describe(cause));
    }

    @Override
    public void channelUnregistered(ChannelHandlerContext ctx) {
        channel = null;
        if (abortTimer != null) {
            abortTimer.cancel(false);
        }
        if (input == Input.OPEN) {
            fail(new ClosedChannelException());
        }
        other().updateReading();
        relay.endIfOver();
    }

    private void send(ByteBuf data) {
        if (relay.isCut()) {
            data.release();
            output = output == Output.OPEN ? Output.BROKEN : output;
        } else if (ready) {
            write(data);
        } else {
            early.add(data);
        }
    }

    private void write(ByteBuf data) {
        SocketChannel socket = channel;
        if (socket == null) {
            data.release();
            lose(new ClosedChannelException());
            return;
        }
        writesUnderWay++;
        socket.write(data).addListener(onWritten);
        if (!socket.isWritable()) {
            socket.flush();
        }
    }

    private void written(ChannelFuture write) {
        writesUnderWay--;
        if (write.isSuccess()) {
            relay.noteActivity();
        } else {
            lose(write.cause());
        }
        advance();
    }

    private void lose(Throwable cause) {
        output = Output.BROKEN;
        relay.cut(name + ": data for it was lost: " + Log.describe(cause));
    }

    private void flush() {
        if (ready && channel != null) {
            channel.flush();
        }
    }

    private void endOutput() {
        if (output == Output.OPEN) {
            output = Output.DRAINING;
            flush();
            advance();
        }
    }

    /** Takes the next step towards the end, if one is due. */
    private void advance() {
        SocketChannel socket = channel;
        if (!ready || hasEarlyData() || socket == null) {
            return;
        }
        // The TLS handler puts its end behind the data by itself. A socket would drop the data.
        if (output == Output.DRAINING && (tls != null || writesUnderWay == 0)) {
            sendEnd(socket);
        } else if (output == Output.ENDED && input == Input.ENDED) {
            socket.close();
        } else if (relay.isCut() && writesUnderWay == 0 && output != Output.SENDING_END && !woundDown) {
            woundDown = true;
            updateReading();
            abortAfter(other().bytesRead == 0 ? 0 : RESET_DELAY_MILLIS);
        }
    }

    private void sendEnd(SocketChannel socket) {
        output = Output.SENDING_END;
        resetOnClose(false);
        FlushGate.open(socket.pipeline());
        ChannelFuture end = tls == null ? socket.shutdownOutput() : tls.shutdownOutput();
        end.addListener(sent -> {
            if (output == Output.SENDING_END) {
                // If this failed, the peer has gone, and its input tells how.
                output = Output.ENDED;
            }
            advance();
        });
    }

    private void updateReading() {
        if (channel != null && ready) {
            // After a cut input is dropped, so that a peer that is stuck writing gets to read.
            channel.config().setAutoRead(relay.isCut() ? !woundDown : other().hasRoom());
        }
    }

    /** A leg that has gone takes data, and reports the loss. */
    private boolean hasRoom() {
        return ready && (channel == null || channel.isWritable());
    }

    private void abortAfter(long millis) {
        if (abortTimer != null) {
            abortTimer.cancel(false);
        }
        if (channel != null) {
            abortTimer = channel.eventLoop().schedule(this::abort, millis, TimeUnit.MILLISECONDS);
        }
    }

    private void resetOnClose(boolean reset) {
        setOption(ChannelOption.SO_LINGER, reset ? 0 : -1);
    }

    private <T> void setOption(ChannelOption<T> option, T value) {
        try {
            if (channel != null && channel.isOpen()) {
                channel.config().setOption(option, value);
            }
        } catch (ChannelException alreadyReset) {
            // Some systems refuse options once the peer has reset. The next read or write reports that.
        }
    }

    private Leg other() {
        return relay.otherThan(this);
    }

    @Override
    public String toString() {
        return name;
    }
}
