package dev.biopair.proxy;

import io.netty.bootstrap.ChannelInitializerExtension;
import io.netty.channel.Channel;
import java.util.concurrent.TimeUnit;

/** The proxy, with an event loop that ends when its first socket to the target closes. Netty finds this class as a service. */
public final class DyingLoop extends ChannelInitializerExtension {
    public static void main(String[] args) {
        System.setProperty("io.netty.bootstrap.extensions", "serviceload");
        Main.main(args);
    }

    @Override
    public void postInitializeClientChannel(Channel channel) {
        channel.closeFuture().addListener(closed -> {
            channel.eventLoop().shutdownGracefully(0, 0, TimeUnit.SECONDS);
            throw new IllegalStateException("on purpose");
        });
    }
}
