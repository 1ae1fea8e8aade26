package dev.biopair.netty;

import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelProgressivePromise;
import io.netty.channel.ChannelPromise;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The writes that end in one buffer of ciphertext. Their promises complete with that buffer's, in order. */
final class PromiseBatch implements ChannelFutureListener {
    private final List<ChannelPromise> promises = new ArrayList<>();

    void add(ChannelPromise promise) {
        promises.add(promise);
    }

    /** A progressive promise hears once, of its whole length: the transport would report ciphertext. */
    void addProgressive(ChannelProgressivePromise promise, long length) {
        ChannelPromise written = promise.channel().newPromise();
        written.addListener(future -> {
            if (future.isSuccess()) {
                promise.tryProgress(length, length);
            }
            complete(promise, future.cause());
        });
        promises.add(written);
    }

    @Override
    public void operationComplete(ChannelFuture written) {
        Throwable cause = written.cause();
        for (ChannelPromise promise : promises) {
            complete(promise, cause);
        }
    }

    private static void complete(ChannelPromise promise, @Nullable Throwable cause) {
        if (cause == null) {
            promise.trySuccess();
        } else {
            promise.tryFailure(cause);
        }
    }
}
