package dev.biopair.benchmarks;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslHandler;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.EventLoopGroup;
import io.netty.handler.ssl.SslContext;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.TimeUnit;
import reactor.core.publisher.Mono;
import reactor.netty.DisposableServer;
import reactor.netty.http.HttpProtocol;
import reactor.netty.http.server.HttpServer;

/** One run of {@code h2load} against a Reactor Netty server on one event loop, with or without {@code takeOver}. */
final class ReactorWorkload implements Workload {
    private static final int CONNECTIONS = 4;
    private static final int IN_FLIGHT = 16;

    enum Load {
        H1_SMALL("HTTP/1.1, 100 B", 100, 16_000),
        H2_SMALL("HTTP/2, 100 B", 100, 16_000),
        H2_LARGE("HTTP/2, 64 KiB", 64 * 1024, 2000);

        final String label;
        final int size;
        final int requests;

        Load(String label, int size, int requests) {
            this.label = label;
            this.size = size;
            this.requests = requests;
        }
    }

    private final Load load;
    private final boolean switched;
    private final EventLoopGroup loop = Loops.ONE_NIO.newGroup();
    private final DisposableServer server;
    private volatile boolean sawOurs;

    ReactorWorkload(Stack stack, Engine engine, Load load) {
        this.load = load;
        switched = stack == Stack.ADAPTER;
        ByteBuf body = Sources.direct(ByteBufAllocator.DEFAULT, load.size);
        SslContext context = Tls.build(new Tls(engine, Tls.V13)
                .serverBuilder(Identity.SERVER)
                .applicationProtocolConfig(Tls.alpn("h2", "http/1.1")));
        server = HttpServer.create()
                .runOn(loop)
                .host("127.0.0.1")
                .protocol(HttpProtocol.H2, HttpProtocol.HTTP11)
                .secure(spec -> spec.sslContext(context))
                .doOnChannelInit((observer, channel, address) -> prepare(channel))
                .handle((request, response) -> response.send(Mono.fromSupplier(body::retainedSlice)))
                .bindNow();
    }

    private void prepare(Channel channel) {
        if (switched) {
            BioPairSslHandler.takeOver(channel.pipeline());
        }
        channel.closeFuture().addListener(closed -> sawOurs = BioPairHandler.find(channel.pipeline()) != null);
    }

    @Override
    public void run() throws IOException, InterruptedException {
        String command = Chart.format(
                "h2load -N 30 -n %d -c %d -m %d --npn-list=%s https://127.0.0.1:%d/",
                load.requests, CONNECTIONS, IN_FLIGHT, load == Load.H1_SMALL ? "http/1.1" : "h2", server.port());
        Process h2load = new ProcessBuilder(command.split(" ", -1))
                .redirectErrorStream(true)
                .start();
        String report = new String(h2load.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        if (h2load.waitFor() != 0 || !report.contains(" " + load.requests + " succeeded")) {
            throw new IllegalStateException("h2load says: " + report);
        }
    }

    @Override
    public void finish() {
        server.disposeNow();
        loop.shutdownGracefully(0, 1, TimeUnit.SECONDS).syncUninterruptibly();
        if (sawOurs != switched) {
            throw new IllegalStateException("the wrong handler carried the bytes");
        }
    }
}
