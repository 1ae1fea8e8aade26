package dev.biopair.proxy.relay;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.proxy.net.Sockets;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.socket.DuplexChannel;
import java.util.ArrayDeque;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/** What goes to one peer: the other peer's data, and behind it the clean end, if that comes. */
final class Output {
    /** Hears what becomes of the data. */
    interface Listener {
        void outputMoved();

        void outputLost(Throwable cause);

        void outputEnded();
    }

    private enum State {
        OPEN,
        /** The other peer has ended cleanly, and that end waits behind its data. */
        DRAINING,
        SENDING_END,
        ENDED,
        /** What it has is still written, but no more is taken, and no clean end may follow. */
        CUT,
        /** As {@link #CUT}, after a write has failed. */
        LOST
    }

    private final Listener listener;
    private final ChannelFutureListener onWritten = this::written;

    /** What came before the socket was ready: a read or two. */
    private final Queue<ByteBuf> early = new ArrayDeque<>(2);

    private @Nullable DuplexChannel socket;
    private @Nullable BioPairHandler tls;
    private State state = State.OPEN;
    private int writesUnderWay;
    private long writesBegun;

    Output(Listener listener) {
        this.listener = listener;
    }

    void attach(DuplexChannel ready, @Nullable BioPairHandler handler) {
        socket = ready;
        tls = handler;
        for (ByteBuf data = early.poll(); data != null; data = early.poll()) {
            write(ready, data);
        }
        flush();
        endIfDue();
    }

    boolean isOpen() {
        return state == State.OPEN;
    }

    /** Whether a clean end sent now could follow less than all of the other peer's data. */
    boolean mayLackData() {
        return isOpen() || state == State.CUT || isLost();
    }

    boolean isLost() {
        return state == State.LOST;
    }

    boolean hasEnded() {
        return state == State.ENDED;
    }

    /** Whether all that it will ever send is with the kernel. */
    boolean isFinished() {
        return writesUnderWay == 0 && !hasEarlyData() && (hasEnded() || state == State.CUT || isLost());
    }

    boolean hasEarlyData() {
        return !early.isEmpty();
    }

    /** A socket that has gone takes data, and reports the loss. */
    boolean hasRoom() {
        return socket != null && (socket.isWritable() || !socket.isOpen());
    }

    long writesDone() {
        return writesBegun - writesUnderWay;
    }

    void send(ByteBuf data) {
        if (!isOpen()) {
            data.release();
        } else if (socket == null) {
            early.add(data);
        } else {
            write(socket, data);
        }
    }

    void flush() {
        if (socket != null) {
            socket.flush();
        }
    }

    void end() {
        if (isOpen()) {
            state = State.DRAINING;
            flush();
            endIfDue();
        }
    }

    void cut() {
        if (isOpen()) {
            state = State.CUT;
            flush();
        }
    }

    void dropEarlyData() {
        early.forEach(ByteBuf::release);
        early.clear();
    }

    private void write(DuplexChannel to, ByteBuf data) {
        if (writesBegun++ == 0) {
            TicketGate.open(to.pipeline());
        }
        writesUnderWay++;
        to.write(data).addListener(onWritten);
        if (!to.isWritable()) {
            to.flush();
        }
    }

    private void written(ChannelFuture write) {
        writesUnderWay--;
        if (write.isSuccess()) {
            listener.outputMoved();
            endIfDue();
        } else if (!isLost()) {
            state = State.LOST;
            listener.outputLost(write.cause());
        }
    }

    private void endIfDue() {
        DuplexChannel to = socket;
        // The TLS handler puts its end behind the data by itself. A socket would drop the data.
        if (state != State.DRAINING || to == null || hasEarlyData() || (tls == null && writesUnderWay > 0)) {
            return;
        }
        state = State.SENDING_END;
        Sockets.resetOnClose(to, false);
        TicketGate.open(to.pipeline());
        FlushGate.open(to.pipeline());
        ChannelFuture end = tls == null ? to.shutdownOutput() : tls.shutdownOutput();
        end.addListener(sent -> {
            if (state == State.SENDING_END) {
                // If this failed, the peer has gone, and its input tells how.
                state = State.ENDED;
                listener.outputEnded();
            }
        });
        Tls12HalfClose.standDown(to.pipeline());
    }
}
