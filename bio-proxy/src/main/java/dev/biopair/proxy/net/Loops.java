package dev.biopair.proxy.net;

import io.netty.channel.EventLoop;
import io.netty.channel.EventLoopGroup;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** The threads that serve sockets. Accepting has one of its own, so that the kernel's backlog stays empty under load. */
public final class Loops implements AutoCloseable {
    private final Transport transport;
    private final EventLoopGroup acceptor;
    private final EventLoopGroup workers;

    public Loops(Transport transport) {
        this.transport = transport;
        acceptor = transport.newGroup("accept", 1);
        workers = transport.newGroup("relay", Runtime.getRuntime().availableProcessors());
    }

    public Transport transport() {
        return transport;
    }

    public EventLoop acceptor() {
        return acceptor.next();
    }

    public EventLoopGroup workers() {
        return workers;
    }

    /** Runs the action for each loop that ends, whatever ended it. Netty itself goes on handing work to a dead one. */
    public void whenAnyEnds(Runnable action) {
        for (EventLoopGroup group : List.of(acceptor, workers)) {
            group.forEach(loop -> loop.terminationFuture().addListener(ended -> action.run()));
        }
    }

    @Override
    public void close() {
        workers.shutdownGracefully(0, 5, TimeUnit.SECONDS).awaitUninterruptibly();
        acceptor.shutdownGracefully(0, 5, TimeUnit.SECONDS).awaitUninterruptibly();
    }
}
