package dev.biopair.netty;

import dev.biopair.netty.WriteQueue.Write;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.DefaultChannelPromise;
import org.jspecify.annotations.Nullable;

/**
 * The promise of one buffer given to the transport, with the application's writes that end in that buffer.
 *
 * <p>The application's own promise cannot serve: it may be shared by several writes, as HTTP/2's are, or be completed by
 * its owner, and then it would not tell when this buffer has been written.
 */
final class CiphertextWrite extends DefaultChannelPromise {
    final int bytes;
    final int replyBytes;
    private final @Nullable Write firstEnded;

    @Nullable
    CiphertextWrite next;

    CiphertextWrite(ChannelHandlerContext ctx, int bytes, int replyBytes, @Nullable Write firstEnded) {
        super(ctx.channel(), ctx.executor());
        this.bytes = bytes;
        this.replyBytes = replyBytes;
        this.firstEnded = firstEnded;
    }

    /** Completes the application's promises in order. A null cause is success. */
    void completeWrites(@Nullable Throwable cause) {
        for (Write write = firstEnded; write != null; write = write.next) {
            Promises.complete(write.promise, cause);
        }
    }
}
