package dev.biopair.benchmarks;

import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.EventLoopGroup;
import io.netty.handler.ssl.SslContext;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.netty.DisposableServer;
import reactor.netty.http.HttpProtocol;
import reactor.netty.http.server.HttpServer;

/** One run of {@code h2load} against a Reactor Netty server on tcnative, whose replies have 100 bytes in each piece. */
final class ReactorWorkload implements Workload {
    private static final int CONNECTIONS = 4;
    private static final int PIECES = 20;

    private final RealProgram program;
    private final EventLoopGroup loop = LoopTime.newMeasuredLoop();
    private final DisposableServer server;

    ReactorWorkload(Stack stack, RealProgram program) {
        this.program = program;
        ByteBuf body = Sources.direct(ByteBufAllocator.DEFAULT, 100);
        SslContext context = Tls.build(new Tls(Engine.TCNATIVE, Tls.V13)
                .serverBuilder(Identity.SERVER)
                .applicationProtocolConfig(Tls.alpn("h2", "http/1.1")));
        AtomicBoolean checked = new AtomicBoolean();
        server = HttpServer.create()
                .runOn(loop)
                .host("127.0.0.1")
                .protocol(HttpProtocol.H2, HttpProtocol.HTTP11)
                .secure(spec -> spec.sslContext(context))
                .doOnChannelInit((observer, channel, address) -> stack.applyTo(channel))
                .handle((request, response) -> {
                    if (!checked.getAndSet(true)) {
                        response.withConnection(connection -> stack.check(
                                program == RealProgram.REACTOR_HTTP2
                                        ? connection.channel().parent()
                                        : connection.channel()));
                    }
                    return response.send(
                            program == RealProgram.REACTOR_STREAMED
                                    ? Flux.range(0, PIECES).map(piece -> body.retainedSlice())
                                    : Mono.fromSupplier(body::retainedSlice));
                })
                .bindNow();
    }

    @Override
    public void run() throws IOException, InterruptedException {
        boolean http2 = program == RealProgram.REACTOR_HTTP2;
        String command = Chart.format(
                "h2load -N 30 -n %d -c %d -m %d --npn-list=%s https://127.0.0.1:%d/",
                program.requests,
                CONNECTIONS,
                http2 || program == RealProgram.REACTOR_PIPELINED ? 16 : 1,
                http2 ? "h2" : "http/1.1",
                server.port());
        Process h2load = new ProcessBuilder(command.split(" ", -1))
                .redirectErrorStream(true)
                .start();
        String report = new String(h2load.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        if (h2load.waitFor() != 0 || !report.contains(" " + program.requests + " 2xx")) {
            throw new IllegalStateException("h2load says: " + report);
        }
    }

    @Override
    public void finish() {
        server.disposeNow();
        loop.shutdownGracefully(0, 1, TimeUnit.SECONDS).syncUninterruptibly();
    }
}
