package dev.biopair.proxy.net;

import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MaxMessagesRecvByteBufAllocator;
import io.netty.channel.socket.DuplexChannel;
import io.netty.util.NetUtil;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** A listening socket. While it cannot take another connection it pauses, and clients wait in the kernel's backlog. */
public final class Listener {
    /** Takes over each accepted socket, on that socket's event loop. */
    public interface Service {
        /** {@code done} must be run once, when the connection has given its descriptors back. */
        void serve(DuplexChannel socket, Runnable done);
    }

    private static final long RETRY_MILLIS = 100;
    private static final long COMPLAINT_NANOS = TimeUnit.SECONDS.toNanos(10);

    private final Endpoint address;
    private final EventLoopGroup workers;
    private final Service service;
    private final Log log;
    private final int capacity;
    private final Semaphore places;
    private final Channel channel;
    private volatile boolean failing;
    private long quietUntilNanos = System.nanoTime();

    /** Where to listen: as typed, and resolved. */
    public record Binding(Endpoint endpoint, SocketAddress address, boolean reusePort) {}

    /** Binds, and accepts once {@link #start()} is called. At most {@code capacity} connections are open at once. */
    public Listener(Binding binding, Loops loops, EventLoopGroup workers, int capacity, Service service, Log log)
            throws SetupException {
        this.workers = workers;
        this.capacity = capacity;
        this.service = service;
        this.log = log;
        places = new Semaphore(capacity);
        channel = loops.transport().newListener(binding.address());
        loops.acceptor().register(channel).syncUninterruptibly();
        try {
            bind(binding, loops.transport());
        } catch (IOException | RuntimeException e) {
            channel.close().awaitUninterruptibly();
            throw new SetupException("cannot listen on " + binding.endpoint() + ": " + Log.describe(e), e);
        }
        address = channel.localAddress() instanceof InetSocketAddress bound
                ? new Address(Address.of(binding.address()).host(), bound.getPort())
                : binding.endpoint();
    }

    private void bind(Binding binding, Transport transport) throws IOException {
        if (binding.endpoint() instanceof SocketFile file) {
            file.requireUnused();
        }
        if (binding.reusePort() && !channel.config().setOption(transport.reusePort(), true)) {
            throw new IOException("this system has no SO_REUSEPORT, which --reuse-port needs");
        }
        // The whole backlog at once, since closing the socket resets what is left in it.
        channel.config()
                .setAutoRead(false)
                .<MaxMessagesRecvByteBufAllocator>getRecvByteBufAllocator()
                .maxMessagesPerRead(NetUtil.SOMAXCONN);
        channel.pipeline().addLast(new Acceptor());
        channel.bind(binding.address()).syncUninterruptibly();
    }

    public void start() {
        channel.eventLoop().execute(this::updateAccepting);
    }

    public Endpoint address() {
        return address;
    }

    public boolean isAccepting() {
        return channel.isActive() && !failing && places.availablePermits() > 0;
    }

    public boolean isClosed() {
        return !channel.isOpen();
    }

    public void whenClosed(Runnable action) {
        channel.closeFuture().addListener(closed -> action.run());
    }

    public void close() {
        channel.close().awaitUninterruptibly();
    }

    /** Once closed, waits until every connection is done. It succeeds only once. */
    public boolean awaitDone(long millis) {
        try {
            return places.tryAcquire(capacity, millis, TimeUnit.MILLISECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            return false;
        }
    }

    private void release() {
        places.release();
        if (!channel.config().isAutoRead() && channel.isOpen()) {
            start();
        }
    }

    private void updateAccepting() {
        channel.config().setAutoRead(isAccepting());
    }

    private void complain(String why) {
        if (System.nanoTime() - quietUntilNanos >= 0) {
            quietUntilNanos = System.nanoTime() + COMPLAINT_NANOS;
            log.line("pausing on " + address + ": " + why);
        }
    }

    private final class Acceptor extends ChannelInboundHandlerAdapter {
        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) {
            DuplexChannel socket = (DuplexChannel) message;
            // Accepting stops with the last place, so there is one.
            places.acquireUninterruptibly();
            if (places.availablePermits() == 0) {
                channel.config().setAutoRead(false);
            }
            socket.pipeline().addLast(new ChannelInitializer<DuplexChannel>() {
                @Override
                protected void initChannel(DuplexChannel registered) {
                    service.serve(registered, Listener.this::release);
                }
            });
            workers.register(socket).addListener(registration -> {
                if (!registration.isSuccess()) {
                    release();
                }
            });
            // A place may have come free before the pause could be seen.
            updateAccepting();
            if (!channel.config().isAutoRead()) {
                complain("the descriptor limit allows only " + capacity + " connections");
            }
        }

        @Override
        public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
            failing = true;
            updateAccepting();
            complain("cannot accept: " + Log.describe(cause));
            ctx.executor()
                    .schedule(
                            () -> {
                                failing = false;
                                updateAccepting();
                            },
                            RETRY_MILLIS,
                            TimeUnit.MILLISECONDS);
        }
    }
}
