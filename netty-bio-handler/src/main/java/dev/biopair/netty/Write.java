package dev.biopair.netty;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelProgressivePromise;
import io.netty.channel.ChannelPromise;
import io.netty.channel.DefaultChannelPromise;
import io.netty.channel.FileRegion;

/** One message of the application's, with its promise. */
final class Write implements Ring.Node<Write> {
    final Object message;
    final ChannelPromise promise;
    private Write next = this;

    Write(Object message, ChannelPromise promise) {
        this.message = message;
        this.promise = promise;
    }

    @Override
    public Write next() {
        return next;
    }

    @Override
    public void setNext(Write next) {
        this.next = next;
    }

    boolean reportsProgress() {
        // The class is compared first because a failing test for an interface is slow.
        return promise.getClass() != DefaultChannelPromise.class && promise instanceof ChannelProgressivePromise;
    }

    /** This write, or for a progressive promise one that first reports the whole length. The message must still live. */
    Write reportingProgress() {
        if (!reportsProgress()) {
            return this;
        }
        ChannelProgressivePromise progressive = (ChannelProgressivePromise) promise;
        long length = message instanceof ByteBuf bytes ? bytes.readableBytes() : ((FileRegion) message).count();
        return new Write(message, promise.channel().newPromise().addListener(written -> {
            if (written.isSuccess()) {
                progressive.tryProgress(length, length);
            }
            Promises.complete(progressive, written.cause());
        }));
    }
}
