package dev.biopair.netty.relay;

import io.netty.bootstrap.Bootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoop;
import io.netty.util.AsyncMapping;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.net.ConnectException;
import org.jspecify.annotations.Nullable;

/** Asks the application for a bootstrap, and connects with a copy of it. */
record BootstrapDialer(AsyncMapping<? super Channel, Bootstrap> router) implements Dialer {
    @Override
    public Future<?> dial(Channel accepted, ChannelHandler relayHandler) {
        EventLoop loop = accepted.eventLoop();
        Promise<Void> connected = loop.newPromise();
        Future<Bootstrap> choice = router.map(accepted, loop.newPromise());
        Connection.whenDone(choice, loop, () -> {
            if (!choice.isSuccess()) {
                connected.tryFailure(choice.cause());
            } else if (!connected.isDone()) {
                connect(choice.getNow(), loop, relayHandler, connected);
            }
        });
        return connected;
    }

    private static void connect(
            @Nullable Bootstrap target, EventLoop loop, ChannelHandler relayHandler, Promise<Void> connected) {
        if (target == null) {
            connected.tryFailure(new ConnectException("no target was chosen for this connection"));
            return;
        }
        try {
            ChannelFuture attempt = target.clone(loop)
                    .handler(new Initializer(target.config().handler(), relayHandler, connected))
                    .connect();
            attempt.addListener(done -> {
                if (done.isSuccess()) {
                    connected.trySuccess(null);
                } else {
                    connected.tryFailure(done.cause());
                }
            });
        } catch (RuntimeException incompleteBootstrap) {
            connected.tryFailure(incompleteBootstrap);
        }
    }

    private static final class Initializer extends ChannelInitializer<Channel> {
        private final @Nullable ChannelHandler applicationHandler;
        private final ChannelHandler relayHandler;
        private final Promise<Void> connected;

        Initializer(@Nullable ChannelHandler applicationHandler, ChannelHandler relayHandler, Promise<Void> connected) {
            this.applicationHandler = applicationHandler;
            this.relayHandler = relayHandler;
            this.connected = connected;
        }

        @Override
        protected void initChannel(Channel channel) {
            if (applicationHandler != null) {
                channel.pipeline().addLast(applicationHandler);
            }
            if (channel.isOpen()) {
                channel.pipeline().addLast(relayHandler);
            } else {
                // A ChannelInitializer that throws keeps the cause to itself: it logs it, and closes the channel.
                connected.tryFailure(new ConnectException("the bootstrap's handler failed, or closed the channel"));
            }
        }

        /**
         * Hears of a handler that could not be added. Netty takes that one out of the pipeline, and it may have been the TLS
         * handler, so the channel must not be used.
         */
        @Override
        public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
            connected.tryFailure(cause);
            Sockets.closeSilently(ctx.channel());
        }
    }
}
