package dev.biopair.proxy;

import io.netty.bootstrap.Bootstrap;
import io.netty.channel.ChannelFactory;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.socket.SocketChannel;
import io.netty.util.concurrent.DefaultThreadFactory;
import io.netty.util.concurrent.Promise;
import java.net.InetAddress;
import java.time.Duration;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;

/** Connects to the target, trying each of its addresses in turn. */
final class Dialer implements AutoCloseable {
    /** Finds the target's addresses. It blocks if the host is a name. */
    interface Lookup {
        List<InetAddress> addresses() throws SetupException;
    }

    private final Address target;
    private final Lookup lookup;
    private final Bootstrap template;
    private final ExecutorService resolver = Executors.newSingleThreadExecutor(new DefaultThreadFactory("dns", true));

    Dialer(Address target, Lookup lookup, Transport transport, Duration timeout) {
        this.target = target;
        this.lookup = lookup;
        ChannelFactory<SocketChannel> sockets = transport::newSocket;
        template = new Bootstrap()
                .channelFactory(sockets)
                .disableResolver()
                .option(ChannelOption.CONNECT_TIMEOUT_MILLIS, (int) Math.min(timeout.toMillis(), Integer.MAX_VALUE));
    }

    Address target() {
        return target;
    }

    /**
     * Completes the promise on the event loop, with a channel that has read nothing yet, so its listener can set the
     * pipeline up. Cancelling it gives up.
     */
    void dial(EventLoop loop, Promise<SocketChannel> connected) {
        Executor executor = Address.isLiteral(target.host()) ? Runnable::run : resolver;
        executor.execute(() -> {
            if (connected.isDone()) {
                return;
            }
            try {
                Iterator<InetAddress> addresses = lookup.addresses().iterator();
                loop.execute(() -> tryNext(loop, addresses, connected));
            } catch (SetupException | RejectedExecutionException e) {
                connected.tryFailure(e);
            }
        });
    }

    private void tryNext(EventLoop loop, Iterator<InetAddress> addresses, Promise<SocketChannel> connected) {
        if (connected.isDone()) {
            return;
        }
        ChannelFuture attempt = template.clone(loop)
                .handler(new ChannelInboundHandlerAdapter())
                .connect(addresses.next(), target.port());
        attempt.addListener(done -> {
            if (done.isSuccess()) {
                connected.trySuccess((SocketChannel) attempt.channel());
            } else if (addresses.hasNext()) {
                tryNext(loop, addresses, connected);
            } else {
                connected.tryFailure(done.cause());
            }
        });
        connected.addListener(done -> {
            if (done.isCancelled() && attempt.channel().isOpen()) {
                // The kernel may have connected already, and the target must not see a clean end.
                attempt.channel().config().setOption(ChannelOption.SO_LINGER, 0);
                attempt.channel().close();
            }
        });
    }

    @Override
    public void close() {
        resolver.shutdownNow();
    }
}
