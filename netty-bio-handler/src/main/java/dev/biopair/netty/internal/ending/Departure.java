package dev.biopair.netty.internal.ending;

import dev.biopair.netty.internal.inbound.NetworkInput;
import dev.biopair.netty.internal.inbound.ReadDemand;
import dev.biopair.netty.internal.outbound.NetworkOutput;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Takes the handler out of a channel that lives on, so that cleartext follows the last protected byte in both directions. */
final class Departure {
    private final ChannelHandlerContext ctx;

    private final NetworkOutput output;

    /** Null if somebody else is removing the handler. */
    private final @Nullable ChannelPromise promise;

    private final @Nullable ByteBuf unread;
    private @Nullable Runnable passOnUnread;

    /** Takes the last ciphertext and the unread input out of the pair. It runs no callback. */
    Departure(
            ChannelHandlerContext ctx,
            NetworkInput input,
            ReadDemand reads,
            NetworkOutput output,
            @Nullable ChannelPromise promise)
            throws IOException {
        this.ctx = ctx;

        this.output = output;
        this.promise = promise;
        output.gather();
        unread = input.takeUnread();
        if (unread != null) {
            reads.satisfy();
        }
    }

    /** Completes the promise before any cleartext is passed on. */
    void leave(boolean closing) throws IOException {
        if (promise != null) {
            passOnUnread = CleartextRelay.replace(ctx, unread);
        } else if (unread != null && !closing) {
            passOnUnread = () -> ctx.fireChannelRead(unread).fireChannelReadComplete();
        } else {
            ReferenceCountUtil.release(unread);
        }
        output.flush();
        if (promise != null) {
            promise.trySuccess();
        }
    }

    /** Call once the loop has unwound, so that the unread input follows the message that was being delivered. */
    void passOnInput() {
        if (passOnUnread != null) {
            passOnUnread.run();
        }
    }
}
