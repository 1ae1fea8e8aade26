package dev.biopair.netty;

import io.netty.channel.ChannelPromise;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import org.jspecify.annotations.Nullable;

/** Small things that Netty's promises lack. */
final class Promises {
    private Promises() {}

    /** A null cause is success. */
    static void complete(ChannelPromise promise, @Nullable Throwable cause) {
        if (cause == null) {
            promise.trySuccess();
        } else {
            promise.tryFailure(cause);
        }
    }

    /** Completes the target as the source completes. Unlike {@code PromiseNotifier}, it takes a void promise. */
    static <V> void relay(Future<V> source, Promise<V> target) {
        source.addListener(done -> {
            if (done.isSuccess()) {
                target.trySuccess(source.getNow());
            } else {
                target.tryFailure(done.cause());
            }
        });
    }
}
