package dev.biopair.netty.internal.ending;

import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;

/** Small things that Netty's promises lack. */
public final class Promises {
    private Promises() {}

    /** Completes the target as the source completes. Unlike {@code PromiseNotifier}, it takes a void promise. */
    public static <V> void relay(Future<V> source, Promise<V> target) {
        source.addListener(done -> complete(target, source));
    }

    private static <V> void complete(Promise<V> target, Future<V> done) {
        if (done.isSuccess()) {
            target.trySuccess(done.getNow());
        } else {
            target.tryFailure(done.cause());
        }
    }
}
