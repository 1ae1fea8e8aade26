package dev.biopair.netty.internal.pump;

import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;

/** Small things that Netty's promises lack. */
final class Promises {
    private Promises() {}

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
