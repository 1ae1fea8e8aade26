package dev.biopair.netty.relay;

import static java.util.Objects.requireNonNull;

import dev.biopair.TruncationException;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.WebSocketCloseEvent;
import dev.biopair.netty.relay.RelayOutcome.Ending;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.DuplexChannel;
import io.netty.handler.codec.UnsupportedMessageTypeException;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import org.jspecify.annotations.Nullable;

/**
 * One of a relay's two channels, and the last handler of its pipeline once the {@link Opening} is over. It passes what it
 * reads to the other leg's {@link Output}, and judges whether its input ended cleanly.
 *
 * <p>A socket is set to reset when it closes, until the other peer's clean end has been passed to it. So no path can turn
 * a cut into a clean end, not even the death of the process. That holds under TLS too, since many TLS clients take a bare
 * FIN for the end of the data.
 */
final class Leg extends ChannelInboundHandlerAdapter implements Output.Owner {
    private static final int NORMAL_CLOSURE = 1000;
    private static final int NO_CLOSE_STATUS = 1005;

    private enum Input {
        OPEN,
        ENDED,
        BROKEN
    }

    private final Connection connection;
    private final Ending inputFailure;
    private final Ending outputFailure;
    private final Opening opening;
    private final Output output;

    /** Null until the opening is over. */
    private @Nullable Channel channel;

    private @Nullable BioPairHandler tls;
    private Input input = Input.OPEN;
    private long bytesRead;
    private boolean closed;

    /** A socket's error, while the TLS handler reads the records that came before it. */
    private @Nullable Throwable transportError;

    /** The peer's WebSocket Close frame ends both directions, and the codec then closes the channel in good order. */
    private boolean framingClosed;

    Leg(Connection connection, ByteBufAllocator allocator, Ending inputFailure, Ending outputFailure) {
        this.connection = connection;
        this.inputFailure = inputFailure;
        this.outputFailure = outputFailure;
        opening = new Opening(connection, this, inputFailure);
        output = new Output(this, allocator);
    }

    /** The handler to add to this leg's channel. */
    ChannelHandler opening() {
        return opening;
    }

    Output output() {
        return output;
    }

    Channel channel() {
        return requireNonNull(channel);
    }

    long bytesRead() {
        return bytesRead;
    }

    boolean hasOpened() {
        return channel != null;
    }

    boolean isClosed() {
        return closed;
    }

    /** Whether it has written all that it ever will, and can read nothing that the other peer could still get. */
    boolean isFinished() {
        return output.isFinished() && (input != Input.OPEN || !other().output.isOpen());
    }

    /** Closes without another byte, and with a reset unless the clean end has been written. */
    void closeNow() {
        if (channel == null) {
            opening.abandon();
        } else if (output.hasEnded()) {
            Sockets.closeSilently(channel);
        } else {
            Sockets.reset(channel);
        }
    }

    void updateReading() {
        if (channel != null && channel.isOpen()) {
            boolean reading = channel.config().isAutoRead();
            if (reading != (transportError != null || other().output.wantsData(reading))) {
                channel.config().setAutoRead(!reading);
            }
        }
    }

    /** Takes its endings from the pipeline's TLS layer from now on, if that is a new one. */
    void followTls(LegPipeline pipeline) {
        BioPairHandler found = pipeline.tls();
        if (found != tls) {
            tls = found;
            if (found != null) {
                pipeline.prepareTls(newCloseGuard());
            }
        }
    }

    /** The best account of a close that no exception has explained. */
    Throwable whyClosed() {
        Throwable known = tls == null || hasOpened()
                ? transportError
                : tls.handshakeFuture().cause();
        return known != null ? known : new ClosedChannelException();
    }

    void closed() {
        closed = true;
        connection.legClosed();
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        channel = ctx.channel();
        Sockets.resetOnClose(channel, true);
        if (tls == null) {
            // After a write has failed, the kernel may still hold input. A TLS handler sees to that itself.
            channel.config().setAutoClose(false);
            // This guard sees the closes of the handlers in between, as the one behind a TLS handler does.
            ctx.pipeline().addFirst(newCloseGuard());
        }
        // This guard is above any framing, which would announce a close as a clean end.
        ctx.pipeline().addBefore(ctx.name(), null, newCloseGuard());
        connection.legOpened(this);
        output.attach(ctx.channel());
        updateReading();
        if (tls == null
                ? ((DuplexChannel) ctx.channel()).isInputShutdown()
                : tls.sslCloseFuture().isDone()) {
            // The relay was added late. As a task, the end comes behind the data that is being delivered.
            ctx.executor().execute(tls == null ? this::transportInputEnded : this::tlsInputEnded);
        }
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        if (input == Input.OPEN && message instanceof ByteBuf data) {
            bytesRead += data.readableBytes();
            connection.dataRead();
            other().output.send(data);
            updateReading();
            return;
        }
        ReferenceCountUtil.release(message);
        if (!(message instanceof ByteBuf)) {
            fail(new UnsupportedMessageTypeException(message, ByteBuf.class));
        } else if (input == Input.ENDED) {
            fail(new IllegalStateException("data reached the Relay after the end of the input"));
        }
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext ctx) {
        other().output.flush();
    }

    /** TLS events do not say which layer fired them, so they only prompt a look at the leg's own layer. */
    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        if (event instanceof SslCloseCompletionEvent) {
            tlsInputEnded();
        } else if (event instanceof ChannelInputShutdownEvent) {
            transportInputEnded();
        } else if (event instanceof SslHandshakeCompletionEvent) {
            // A handler that is no Preamble may have held the writes back by itself, and then added TLS.
            LegPipeline pipeline = LegPipeline.of(ctx);
            followTls(pipeline);
            if (pipeline.refusal() != null) {
                fail(new IllegalStateException(pipeline.refusal()));
            }
        } else if (event instanceof WebSocketCloseEvent close) {
            if (tls == null || LegPipeline.of(ctx).hasWebSocketInsideTls()) {
                closeFrameEndedInput(close.status());
            } else {
                closeFrameCameOutside(tls);
            }
        }
        ctx.fireUserEventTriggered(event);
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        if (tls != null && input == Input.OPEN && transportError == null && cause instanceof IOException) {
            // The TLS handler may still hold the peer's close_notify. It reads that before the event loop's next task.
            transportError = cause;
            ctx.executor().execute(() -> fail(cause));
            updateReading();
        } else {
            fail(cause);
        }
    }

    @Override
    public void channelUnregistered(ChannelHandlerContext ctx) {
        channelClosed();
        ctx.fireChannelUnregistered();
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        channelClosed();
    }

    @Override
    public Future<?> sendCleanEnd() {
        if (!channel().isActive()) {
            return channel().newFailedFuture(new ClosedChannelException());
        }
        Sockets.resetOnClose(channel(), false);
        return tls != null ? tls.shutdownOutput() : ((DuplexChannel) channel()).shutdownOutput();
    }

    @Override
    public void dataWritten() {
        other().updateReading();
        connection.dataWritten();
    }

    @Override
    public void outputLost(Throwable cause) {
        if (cause instanceof IOException) {
            // The transport has failed, so the input ends by itself, behind the data that the kernel still holds.
            connection.cut(outputFailure, cause);
        } else {
            // A handler has refused the write, and the peer could go on sending for ever.
            inputBroke(outputFailure, cause);
        }
    }

    @Override
    public void outputEnded() {
        directionEnded();
    }

    /** The WebSocket carries the data itself, so the status of its Close frame says whether the data is whole. */
    private void closeFrameEndedInput(int status) {
        if (status != NORMAL_CLOSURE && status != NO_CLOSE_STATUS) {
            inputBroke(inputFailure, new IOException("the peer closed its WebSocket with the status " + status));
            return;
        }
        if (connection.isCut()) {
            // The codec's answer would make the cut look like a clean end.
            closeNow();
        } else {
            framingClosed = true;
            Sockets.resetOnClose(channel(), false);
        }
        if (input == Input.OPEN) {
            inputEnded();
        }
    }

    /** Anyone on the path can fake a Close frame that travels outside TLS, so only close_notify ends the input cleanly. */
    private void closeFrameCameOutside(BioPairHandler layer) {
        framingClosed = true;
        // This listener runs before the codec's, whose close must not drop the data that the kernel has yet to send.
        layer.sslCloseFuture().addListener(ended -> {
            if (ended.isSuccess() && !connection.isCut()) {
                Sockets.resetOnClose(channel(), false);
            }
        });
    }

    private void transportInputEnded() {
        if (tls != null || input != Input.OPEN) {
            return;
        }
        if (hasWriteFailed()) {
            inputBroke(inputFailure, new ClosedChannelException());
        } else {
            inputEnded();
        }
    }

    private void tlsInputEnded() {
        if (tls == null || input != Input.OPEN || !tls.sslCloseFuture().isDone()) {
            return;
        }
        Throwable cause = tls.sslCloseFuture().cause();
        if (cause == null) {
            inputEnded();
        } else if (transportError != null) {
            inputBroke(inputFailure, transportError);
        } else if (isFinBetweenRecords(cause) && connection.acceptMissingCloseNotify()) {
            inputEnded();
        } else {
            inputBroke(inputFailure, cause);
        }
    }

    /** An engine that cannot read after its own close_notify reports a truncation too, though the peer may still be sending. */
    private boolean isFinBetweenRecords(Throwable cause) {
        return cause instanceof TruncationException end
                && !end.isInsideRecord()
                && channel() instanceof DuplexChannel socket
                && socket.isInputShutdown()
                && !hasWriteFailed();
    }

    /** The kernel reports a reset only once. If it told a write, the end of the input looks like a FIN. */
    private boolean hasWriteFailed() {
        boolean sentFin = tls == null && output.isEnding();
        return output.isLost() || (!sentFin && Sockets.hasNoOutput(channel()));
    }

    private void fail(Throwable cause) {
        // Many peers leave with a reset after their clean end. If that loses data, a write fails.
        if (input != Input.ENDED || !(cause instanceof IOException)) {
            inputBroke(inputFailure, cause);
        }
        closeNow();
    }

    private void channelClosed() {
        if (closed) {
            return;
        }
        if (channel().isOpen()) {
            // It has left the event loop, or this handler has left its pipeline.
            connection.abort(Ending.ABORTED, new ClosedChannelException());
        }
        tlsInputEnded();
        if (input == Input.OPEN) {
            if (tls == null && !connection.isCut() && Sockets.wasClosedByFin(channel())) {
                inputEnded();
            } else {
                inputBroke(inputFailure, whyClosed());
            }
        }
        closed();
    }

    private void inputEnded() {
        input = Input.ENDED;
        other().output.end();
        directionEnded();
    }

    private void inputBroke(Ending kind, Throwable cause) {
        if (input == Input.OPEN) {
            input = Input.BROKEN;
        }
        // This comes first, since the writes that are flushed next may fail too.
        connection.blame(kind, cause);
        output.cut();
        other().output.cut();
        connection.cut(kind, cause);
    }

    private void directionEnded() {
        if (output.hasEnded() && input == Input.ENDED) {
            channel().close();
        }
        connection.directionEnded();
    }

    private CloseGuard newCloseGuard() {
        return new CloseGuard(
                () -> framingClosed || opening.isRefusing() || (input == Input.ENDED && output.isEnding()),
                this::closedByApplication);
    }

    private void closedByApplication() {
        if (hasOpened()) {
            inputBroke(Ending.ABORTED, new ClosedChannelException());
            closeNow();
        } else {
            connection.abort(Ending.ABORTED, new ClosedChannelException());
        }
    }

    private Leg other() {
        return connection.otherThan(this);
    }
}
