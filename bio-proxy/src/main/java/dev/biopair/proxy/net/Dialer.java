package dev.biopair.proxy.net;

import dev.biopair.proxy.report.SetupException;
import io.netty.bootstrap.Bootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelFactory;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.socket.DuplexChannel;
import io.netty.util.concurrent.DefaultThreadFactory;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.net.SocketAddress;
import java.time.Duration;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/** Connects to the target, trying each of its addresses in turn. */
public final class Dialer implements AutoCloseable {
    /** Finds the target's addresses. It blocks if the host is a name. */
    public interface Lookup {
        List<SocketAddress> addresses() throws SetupException;
    }

    private final Endpoint target;
    private final Lookup lookup;
    private final Transport transport;
    private final int timeoutMillis;
    private final ExecutorService resolver = Executors.newSingleThreadExecutor(new DefaultThreadFactory("dns", true));
    private volatile boolean lastFailed;

    public Dialer(Endpoint target, Lookup lookup, Transport transport, Duration timeout) {
        this.target = target;
        this.lookup = lookup;
        this.transport = transport;
        timeoutMillis = (int) Math.min(timeout.toMillis(), Integer.MAX_VALUE);
    }

    public Endpoint target() {
        return target;
    }

    /**
     * Completes the promise on the event loop, with a channel that has read nothing yet, so its listener can set the
     * pipeline up. Cancelling it gives up.
     */
    public void dial(EventLoop loop, Promise<DuplexChannel> connected) {
        Executor executor = target.needsLookup() ? resolver : Runnable::run;
        executor.execute(() -> {
            if (connected.isDone()) {
                return;
            }
            try {
                Iterator<SocketAddress> addresses = lookup.addresses().iterator();
                loop.execute(() -> tryNext(loop, addresses, connected));
            } catch (SetupException | RuntimeException e) {
                fail(connected, e);
            }
        });
    }

    /** Succeeds if the latest dial did. Otherwise it dials again, since no client may be sent to an unhealthy proxy. */
    public Future<?> check(EventLoop loop) {
        if (!lastFailed) {
            return loop.newSucceededFuture(target);
        }
        Promise<DuplexChannel> connected = loop.newPromise();
        dial(loop, connected);
        return connected.addListener(done -> {
            if (done.isSuccess()) {
                connected.getNow().close();
            }
        });
    }

    private void tryNext(EventLoop loop, Iterator<SocketAddress> addresses, Promise<DuplexChannel> connected) {
        if (connected.isDone()) {
            return;
        }
        SocketAddress address = addresses.next();
        DuplexChannel socket;
        try {
            socket = transport.newSocket(address);
        } catch (ChannelException noDescriptor) {
            fail(connected, noDescriptor);
            return;
        }
        ChannelFactory<Channel> thisSocket = () -> socket;
        new Bootstrap()
                .group(loop)
                .channelFactory(thisSocket)
                .disableResolver()
                .option(ChannelOption.CONNECT_TIMEOUT_MILLIS, timeoutMillis)
                .handler(new ChannelInboundHandlerAdapter())
                .connect(address)
                .addListener(done -> {
                    if (done.isSuccess()) {
                        lastFailed = false;
                        connected.trySuccess(socket);
                    } else if (addresses.hasNext()) {
                        tryNext(loop, addresses, connected);
                    } else {
                        fail(connected, done.cause());
                    }
                });
        connected.addListener(done -> {
            if (done.isCancelled()) {
                // The kernel may have connected already, and the target must not see a clean end.
                Sockets.resetOnClose(socket, true);
                socket.close();
            }
        });
    }

    private void fail(Promise<DuplexChannel> connected, Throwable cause) {
        if (!connected.isCancelled()) {
            lastFailed = true;
            connected.tryFailure(cause);
        }
    }

    @Override
    public void close() {
        resolver.shutdownNow();
    }
}
