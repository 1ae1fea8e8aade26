package dev.biopair.it.transports;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.CountingTrustManager;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.channel.Channel;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.JdkSslContext;
import io.netty.handler.ssl.SslContext;
import io.netty.util.concurrent.DefaultEventExecutorGroup;
import io.netty.util.concurrent.EventExecutorGroup;
import java.io.IOException;
import java.net.Socket;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

/** Our server on each transport, and a blocking SSLSocket whose every byte and reset the test controls. */
@ParameterizedClass(name = "{0}")
@EnumSource
abstract class TransportTestBase {
    private static final Map<Tls, SslContext> SERVERS = new ConcurrentHashMap<>();

    @Parameter
    Transport transport;

    final Recorder app = new Recorder();
    final CompletableFuture<Channel> accepted = new CompletableFuture<>();
    final EventExecutorGroup other = new DefaultEventExecutorGroup(1);
    Listener listener;
    Socket tcp;
    SSLSocket peer;

    @BeforeEach
    void findTheListener() {
        assumeTrue(transport.isAvailable(), transport + " is not available");
        listener = Listener.of(transport);
    }

    @AfterEach
    void stopEverything() throws IOException {
        if (tcp != null) {
            tcp.close();
        }
        if (accepted.isDone()) {
            Channel channel = accepted.join();
            channel.eventLoop().execute(() -> channel.unsafe().close(channel.newPromise()));
            channel.closeFuture().syncUninterruptibly();
        }
        other.shutdownGracefully(0, 5, TimeUnit.SECONDS).syncUninterruptibly();
    }

    static List<Tls> tls13() {
        return Tls.all().stream().filter(Tls::isV13).toList();
    }

    static List<Tls> tls13WithTasks() {
        return tls13().stream().filter(tls -> tls.engine().delegatesTasks()).toList();
    }

    static BioPairHandler.Builder server(Tls tls) {
        return BioPairHandler.tlsServer(SERVERS.computeIfAbsent(tls, key -> Tls.withTickets(key.server())));
    }

    /** A server whose check of the client's certificate ends only when the gate opens. */
    static BioPairHandler.Builder gatedServer(Tls tls, CompletableFuture<?> gate) {
        return BioPairHandler.tlsServer(Tls.withTickets(Tls.build(tls.serverBuilder(Identity.SERVER)
                .clientAuth(ClientAuth.REQUIRE)
                .trustManager(new CountingTrustManager() {
                    @Override
                    public void checkClientTrusted(X509Certificate[] chain, String authType) {
                        gate.orTimeout(30, TimeUnit.SECONDS).join();
                    }
                }))));
    }

    /** Connects the peer, which has not begun its handshake, and returns our end. */
    Channel connect(Consumer<Channel> setUp) throws Exception {
        listener.next = channel -> {
            setUp.accept(channel);
            accepted.complete(channel);
        };
        tcp = new Socket();
        tcp.setTcpNoDelay(true);
        tcp.setSoTimeout(20_000);
        tcp.connect(listener.address);
        SSLContext context = ((JdkSslContext) Tls.build(Tls.JDK13.clientBuilder(Identity.CLIENT))).context();
        peer = (SSLSocket) context.getSocketFactory().createSocket(tcp, "localhost", 443, false);
        return accepted.get(20, TimeUnit.SECONDS);
    }

    void reset() throws IOException {
        tcp.setSoLinger(true, 0);
        tcp.close();
    }

    void awaitClosed() throws InterruptedException {
        Await.until("our end has closed", () -> app.events.contains(Recorder.INACTIVE));
    }

    /** Gives the event loop time to do what it should not. */
    static void letItRun(Channel channel) throws InterruptedException {
        channel.eventLoop().schedule(() -> {}, 30, TimeUnit.MILLISECONDS).sync();
    }
}
