package dev.biopair.proxy;

import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFactory;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.ServerChannel;
import io.netty.channel.socket.SocketChannel;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** The listening socket and the connections that it has let in. */
final class Proxy {
    private final Transport transport;
    private final Route route;
    private final int maxConnections;
    private final Log log;
    private final EventLoopGroup group;
    private final Semaphore places;
    private final Set<Relay> relays = ConcurrentHashMap.newKeySet();
    private final Channel listener;
    private final Address address;

    /** Starts listening, and takes the route over. */
    Proxy(InetSocketAddress local, Transport transport, Route route, int maxConnections, Log log)
            throws SetupException {
        this.transport = transport;
        this.route = route;
        this.maxConnections = maxConnections;
        this.log = log;
        places = new Semaphore(maxConnections);
        group = transport.newGroup();
        ChannelFactory<ServerChannel> listeners = transport::newListener;
        ChannelFuture bound = new ServerBootstrap()
                .group(group)
                .channelFactory(listeners)
                .childHandler(new ChannelInitializer<SocketChannel>() {
                    @Override
                    protected void initChannel(SocketChannel channel) {
                        admit(channel);
                    }
                })
                .bind(local)
                .awaitUninterruptibly();
        if (!bound.isSuccess()) {
            release();
            throw new SetupException(
                    "cannot listen on " + Address.of(local) + ": " + Log.describe(bound.cause()), bound.cause());
        }
        listener = bound.channel();
        address = new Address(Address.of(local).host(), ((InetSocketAddress) listener.localAddress()).getPort());
    }

    Address address() {
        return address;
    }

    /** Stops listening, lets connections end by themselves for a while, and cuts the rest. */
    void drain(Duration timeout) {
        listener.close().awaitUninterruptibly();
        log.line("draining " + relays.size() + " connections");
        if (!awaitEmpty(timeout.isZero() ? Long.MAX_VALUE : timeout.toMillis())) {
            relays.forEach(relay -> relay.abortLater("the proxy is stopping (drain timeout)"));
            awaitEmpty(TimeUnit.SECONDS.toMillis(5));
        }
        release();
        log.line("stopped");
    }

    void awaitEnd() throws InterruptedException {
        group.terminationFuture().await();
    }

    private void admit(SocketChannel channel) {
        if (!places.tryAcquire()) {
            log.line("client=" + Address.of(channel.remoteAddress()) + " end=refused cause=\"the limit of "
                    + maxConnections + " connections is reached\"");
            channel.config().setSoLinger(0);
            channel.close();
            return;
        }
        Relay relay = new Relay(channel, route, ended -> {
            relays.remove(ended);
            places.release();
            log.line(ended.toString());
        });
        relays.add(relay);
        relay.start();
    }

    private boolean awaitEmpty(long millis) {
        try {
            return places.tryAcquire(maxConnections, millis, TimeUnit.MILLISECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            return false;
        }
    }

    private void release() {
        group.shutdownGracefully(0, 5, TimeUnit.SECONDS).awaitUninterruptibly();
        route.dialer().close();
        route.contexts().close();
    }

    @Override
    public String toString() {
        return "listening on " + address + " as a TLS " + (route.role().acceptsTls() ? "server" : "client")
                + ", target " + route.dialer().target() + ", framing "
                + route.role().framing()
                + ", engine " + route.contexts().engine() + ", transport " + transport;
    }
}
