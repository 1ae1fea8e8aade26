package dev.biopair.netty;

import dev.biopair.HelloReader;
import dev.biopair.netty.internal.compat.HostHandler;
import dev.biopair.netty.internal.ending.Promises;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.Promise;
import java.util.function.Consumer;

/** Makes the adapter that succeeds an {@link SslHandler}: on its engine, and with its settings and checks. */
final class Successors {

    private Successors() {}

    /** Tries the options once, so that a bad one fails where it was given. The builder that comes back only shows what they set. */
    static BioPairHandler.Builder tryOptions(Consumer<? super BioPairHandler.Builder> options) {
        BioPairHandler.Builder trial = new BioPairHandler.Builder(
                FilterSource.fromSslHandlers(() -> {
                    throw new IllegalStateException("options must not build a handler");
                }),
                null);
        options.accept(trial);
        return trial;
    }

    /** The options outrank the predecessor's settings. */
    static BioPairSslHandler successorOf(
            SslHandler predecessor,
            HelloReader hellos,
            Consumer<? super BioPairHandler.Builder> options,
            boolean hostHoldsIt) {
        BioPairHandler.Builder builder =
                new BioPairHandler.Builder(FilterSource.fromSslHandlers(() -> predecessor, () -> hellos), null);
        options.accept(builder);
        BioPairSslHandler successor = builder.build().asSslHandler();
        successor.policy().inherit(predecessor, hostHoldsIt);

        return successor;
    }

    /** Once the successor is in a pipeline, the predecessor's futures follow its results, and calls on the predecessor reach it. */
    static void link(SslHandler predecessor, BioPairSslHandler successor, ChannelHandlerContext ctx) {
        if (new HostHandler(predecessor).forwardTo(successor, ctx)) {
            Promises.relay(successor.handshakeFuture(), (Promise<Channel>) predecessor.handshakeFuture());
            Promises.relay(successor.sslCloseFuture(), (Promise<Channel>) predecessor.sslCloseFuture());
        }
    }
}
