package dev.biopair.netty.internal.outbound;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelProgressivePromise;
import io.netty.channel.ChannelPromise;
import io.netty.channel.DefaultChannelPromise;
import io.netty.channel.FileRegion;
import org.jspecify.annotations.Nullable;

/** One message of the application's, with its promise. */
class Write {
    /** It is replaced by a copy if the write has to wait: see {@link Encryptor#takeFlushedBytes}. */
    Object message;

    /** The length of the buffer as it was written, or 0 for a file. */
    final int size;

    final ChannelPromise promise;

    /** Its link in a {@link WriteRing}. */
    Write next = this;

    private Write(Object message, ChannelPromise promise) {
        this.message = message;
        this.size = message instanceof ByteBuf bytes ? bytes.readableBytes() : 0;
        this.promise = promise;
    }

    static Write of(Object message, ChannelPromise promise) {
        // The class is compared first because a failing test for an interface is slow.
        return promise.getClass() != DefaultChannelPromise.class
                        && promise instanceof ChannelProgressivePromise progressive
                ? new Progressive(message, progressive)
                : new Write(message, promise);
    }

    /** A null cause is success. */
    void complete(@Nullable Throwable cause) {
        if (cause == null) {
            promise.trySuccess();
        } else {
            promise.tryFailure(cause);
        }
    }

    /** Reports each record as it is written, and its whole length before it succeeds. */
    static final class Progressive extends Write {
        final long length;

        Progressive(Object message, ChannelProgressivePromise promise) {
            super(message, promise);
            length = message instanceof FileRegion region ? region.count() : size;
        }

        /** A mark to put behind a part of this write. */
        Write progress(long bytes) {
            return new Write(Unpooled.EMPTY_BUFFER, promise) {
                @Override
                void complete(@Nullable Throwable cause) {
                    if (cause == null) {
                        ((ChannelProgressivePromise) promise).tryProgress(bytes, length);
                    }
                }
            };
        }

        @Override
        void complete(@Nullable Throwable cause) {
            if (cause == null) {
                ((ChannelProgressivePromise) promise).tryProgress(length, length);
            }
            super.complete(cause);
        }
    }
}
