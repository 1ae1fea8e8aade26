package dev.biopair.netty.codec.internal.eap;

import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.util.concurrent.Future;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Writes packets, and repeats the latest: on a timer for a server, and on a duplicate Request for a peer. */
final class EapSender {
    private final ChannelHandlerContext ctx;
    private final EapConversation conversation;
    private final long retransmitNanos;
    private final Consumer<Throwable> onFailure;
    private ChannelFuture lastWrite;
    private @Nullable Future<?> timer;

    EapSender(
            ChannelHandlerContext ctx, EapConversation conversation, Duration interval, Consumer<Throwable> onFailure) {
        this.ctx = ctx;
        this.conversation = conversation;
        this.onFailure = onFailure;
        retransmitNanos = TimeUnit.NANOSECONDS.convert(interval);
        lastWrite = ctx.newSucceededFuture();
    }

    void send(EapPacket packet) {
        follow(ctx.writeAndFlush(packet.encode(ctx.alloc())));
    }

    /** Takes over a packet that has just been written. */
    void follow(ChannelFuture write) {
        lastWrite = write;
        write.addListener(written -> {
            if (!written.isSuccess()) {
                onFailure.accept(written.cause());
            }
        });
        repeatLater();
    }

    /** Does not write while the last copy is unwritten, so that copies do not pile up for a side that does not read. */
    void repeat() {
        EapPacket last = conversation.lastSent();
        if (last != null && lastWrite.isDone()) {
            send(last);
        } else {
            repeatLater();
        }
    }

    ChannelFuture lastWrite() {
        return lastWrite;
    }

    void stopRepeating() {
        if (timer != null) {
            timer.cancel(false);
        }
    }

    private void repeatLater() {
        stopRepeating();
        if (retransmitNanos > 0 && awaitsAnswer()) {
            timer = ctx.executor().schedule(this::repeatIfUnanswered, retransmitNanos, TimeUnit.NANOSECONDS);
        }
    }

    private void repeatIfUnanswered() {
        if (awaitsAnswer()) {
            repeat();
        }
    }

    private boolean awaitsAnswer() {
        return !conversation.isOurTurn() && !conversation.isDecided();
    }
}
