package dev.biopair.proxy;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import dev.biopair.testkit.WithoutLeakDetector;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.handler.ssl.SslContext;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.Channels;
import java.nio.channels.ServerSocketChannel;
import java.util.Arrays;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The soak's stalled connections, scaled down with the memory. A Unix socket as the target takes little before it stalls. */
@EnabledOnOs(OS.LINUX)
class TinyRecordsIT extends RigTestBase {
    private static final int CLIENTS = 24;
    private static final byte[] DATA = Rig.payload(400_000);

    /** Tracing a buffer for each of the records that the clients make would take many times longer. */
    @RegisterExtension
    static final WithoutLeakDetector NO_TRACING = new WithoutLeakDetector();

    @RegisterExtension
    final Loopback loopback = new Loopback();

    @Test
    void stalledConnectionsDoNotExhaustTheMemory() throws Exception {
        ServerSocketChannel target = rig.keep(ServerSocketChannel.open(StandardProtocolFamily.UNIX));
        target.bind(UnixDomainSocketAddress.of(rig.file("target")), CLIENTS);
        String options =
                "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xmx12m -XX:MaxDirectMemorySize=16m -XX:+ExitOnOutOfMemoryError -jar "
                        + System.getProperty("proxy.jar")
                        + " server --listen 127.0.0.1:0 --cert cert.pem --key key.pem --target unix:target";
        Program proxy = rig.keep(Program.start(rig.directory, (Object[]) (Program.JAVA + " " + options).split(" ")));
        Await.until("it listens", () -> proxy.output().contains("transport"));
        Matcher address = Pattern.compile("127\\.0\\.0\\.1:(\\d+)").matcher(proxy.output());
        assertThat(address.find()).isTrue();
        int port = Integer.parseInt(address.group(1));

        SslContext context = new Tls(Engine.TCNATIVE, Tls.V13).client();
        BioPairHandler.Builder tls =
                BioPairHandler.tlsClient(context, "localhost", port).maxRecordSize(16);
        for (int i = 0; i < CLIENTS; i++) {
            Channel client = loopback.connect(port, socket -> socket.pipeline().addLast(tls.build(), new Recorder()));
            assertThat(client.writeAndFlush(Unpooled.wrappedBuffer(DATA))
                            .await()
                            .cause())
                    .as(proxy::output)
                    .isNull();
        }
        // Lets the proxy read as far as it will.
        Thread.sleep(500);
        for (int i = 0; i < CLIENTS; i++) {
            assertThat(proxy.process().isAlive()).as(proxy::output).isTrue();
            byte[] received = Channels.newInputStream(rig.keep(target.accept())).readNBytes(DATA.length);
            assertThat(Arrays.mismatch(received, DATA)).as(proxy::output).isEqualTo(-1);
        }
    }
}
