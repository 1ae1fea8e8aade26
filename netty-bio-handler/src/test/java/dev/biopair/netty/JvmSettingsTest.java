package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Await;
import dev.biopair.testkit.CountingTrustManager;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.handler.ssl.SslContext;
import java.lang.management.BufferPoolMXBean;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import javax.net.ssl.SSLEngine;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import reactor.blockhound.BlockHound;

/** What depends on a setting or a state of the whole JVM, and so runs in a JVM of its own. */
class JvmSettingsTest {
    @TempDir
    Path directory;

    private String run(Class<?> main, String... flags) throws Exception {
        List<Object> command = new ArrayList<>(List.of(Program.JAVA, "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"));
        command.addAll(List.of(flags));
        command.addAll(List.of("-cp", System.getProperty("java.class.path"), main.getName()));
        try (Program child = Program.start(directory, command.toArray())) {
            return child.awaitSuccess().strip();
        }
    }

    private static Link link(Tls tls) {
        return new Link(
                new SimChannel(
                        PooledByteBufAllocator.DEFAULT,
                        true,
                        HandlerTestBase.client(tls).build()),
                new SimChannel(
                        PooledByteBufAllocator.DEFAULT,
                        true,
                        HandlerTestBase.server(tls).build()));
    }

    @Test
    void aReplyLeavesThoughTheJdkAnswersCloseNotify() throws Exception {
        assertThat(run(RequestAndClose.class, "-Djdk.tls.acknowledgeCloseNotify=true"))
                .isEqualTo("request");
    }

    static final class RequestAndClose {
        public static void main(String[] arguments) {
            Link link = link(Tls.JDK13).pump();
            link.server().app.echo();
            link.client().send("request");
            BioPairHandler.find(link.client().pipeline()).shutdownOutput();
            System.out.println(link.pump().client().app.text());
        }
    }

    @Test
    void theKeyUpdatesOfAReaderPastItsLimitAreNoFlood() throws Exception {
        Path security =
                Files.writeString(directory.resolve("security"), "jdk.tls.keyLimits=AES/GCM/NoPadding KeyUpdate 2^16");
        assertThat(run(Download.class, "-Djava.security.properties=" + security))
                .isEqualTo("2000001 [] []");
    }

    static final class Download {
        public static void main(String[] arguments) {
            Link link = link(Tls.JDK13).pump();
            link.server().send(new byte[2_000_000]);
            // The whole download is read before the server hears of any request for a key update.
            link.client().receive(link.server().takeSent());
            link.pump().server().send("!");
            System.out.println(
                    link.pump().client().app.size() + " " + link.client().app.errors + " " + link.server().app.errors);
        }
    }

    @Test
    void aShortageOfDirectMemoryFailsOnlyTheConnectionsThatMeetIt() throws Exception {
        assertThat(run(Shortage.class, "-XX:MaxDirectMemorySize=24m", "-Dio.netty.allocator.numDirectArenas=1"))
                .isEqualTo("ping");
    }

    static final class Shortage {
        public static void main(String[] arguments) {
            Tls tls = new Tls(Engine.TCNATIVE, Tls.V13);
            List<BioPairHandler> handlers = List.of(
                    HandlerTestBase.client(tls).build(),
                    HandlerTestBase.server(tls).build());
            BufferPoolMXBean direct = ManagementFactory.getPlatformMXBeans(BufferPoolMXBean.class).stream()
                    .filter(pool -> pool.getName().equals("direct"))
                    .findFirst()
                    .orElseThrow();
            List<ByteBuffer> hoard =
                    new ArrayList<>(List.of(ByteBuffer.allocateDirect((24 << 20) - (int) direct.getTotalCapacity())));
            new SimChannel(PooledByteBufAllocator.DEFAULT, true, handlers.get(0));
            if (handlers.get(0).handshakeFuture().cause() == null) {
                throw new AssertionError("there was no shortage");
            }
            hoard.clear();

            Link link = link(tls).pump();
            link.client().send("ping");
            System.out.println(link.pump().server().app.text());
        }
    }

    @Test
    void underBlockHoundAnEngineMayBlockWhereItMayUnderSslHandlerAndTheApplicationMayNot() throws Exception {
        assertThat(run(Hounded.class, "-XX:+AllowRedefinitionToAddDeleteMethods", "-Djdk.attach.allowAttachSelf")
                        .lines())
                .containsExactly("ADAPTER: BlockingOperationError", "SSL_HANDLER: BlockingOperationError");
    }

    static final class Hounded {
        public static void main(String[] arguments) throws Exception {
            SslContext server = Tls.JDK13.server();
            SslContext client = Tls.build(NettyFeatures.withoutHostNameCheck(Tls.JDK13.clientBuilder())
                    .trustManager(new CountingTrustManager() {
                        @Override
                        public void checkServerTrusted(X509Certificate[] chain, String authType, SSLEngine engine) {
                            LockSupport.parkNanos(1);
                        }
                    }));
            BlockHound.install();
            Sockets sockets = new Sockets();
            try {
                for (Face face : List.of(Face.ADAPTER, Face.SSL_HANDLER)) {
                    Recorder app = new Recorder();
                    app.onData = (ctx, bytes) -> LockSupport.parkNanos(1);
                    sockets.connect(
                                    sockets.listen(
                                            accepted -> accepted.pipeline().addLast(face.server(server), app)),
                                    dialled -> dialled.pipeline().addLast(face.server(client)))
                            .writeAndFlush(Unpooled.wrappedBuffer(new byte[1]))
                            .sync();
                    Await.until("the application has blocked", () -> !app.errors.isEmpty());
                    System.out.println(face + ": "
                            + (app.size() == 1 ? app.errors.get(0).getClass().getSimpleName() : app.errors));
                }
            } finally {
                sockets.shutDown();
            }
        }
    }
}
