package dev.biopair.netty;

import dev.biopair.netty.internal.compat.HostHandler;
import dev.biopair.netty.internal.ending.Promises;
import io.netty.channel.Channel;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Makes the adapter that succeeds an {@link SslHandler}: on its engine, and with its settings and checks. */
final class Succession {

    private Succession() {}

    /** Tries the options once, so that a bad one fails where it was given. Returns whether they add a check of the peer. */
    static boolean tryOptions(Consumer<? super BioPairHandler.Builder> options) {
        BioPairHandler.Builder trial = new BioPairHandler.Builder(
                FilterSource.fromStock(() -> {
                    throw new IllegalStateException("options must not build a handler");
                }),
                null);
        options.accept(trial);
        trial.checkUsable();
        return trial.addsChecks();
    }

    /** Why no adapter can stand for it, or null. */
    static @Nullable String obstacle(SslHandler handler) {
        return handler.getClass() == SslHandler.class
                ? null
                : "it is a " + handler.getClass().getName() + ", whose own code would be lost";
    }

    /** The options outrank the predecessor's settings. */
    static BioPairSslHandler successorOf(
            SslHandler predecessor, Consumer<? super BioPairHandler.Builder> options, boolean hostHoldsIt) {
        BioPairHandler.Builder builder = new BioPairHandler.Builder(FilterSource.fromStock(() -> predecessor), null);
        options.accept(builder);
        BioPairSslHandler successor = builder.build().asSslHandler();
        successor.policy().inherit(predecessor, hostHoldsIt);
        if (hostHoldsIt) {
            linkFutures(predecessor, successor);
        }
        return successor;
    }

    /** Whoever listens to the predecessor's futures hears the successor's results. */
    private static void linkFutures(SslHandler predecessor, BioPairSslHandler successor) {
        for (Function<SslHandler, Future<Channel>> future : List.<Function<SslHandler, Future<Channel>>>of(
                SslHandler::handshakeFuture, SslHandler::sslCloseFuture)) {
            Promise<Channel> old = (Promise<Channel>) future.apply(predecessor);
            future.apply(successor).addListener(done -> {
                if (new HostHandler(predecessor).bindFutures(successor.handler().context())) {
                    Promises.complete(old, future.apply(successor));
                }
            });
        }
    }
}
