package dev.biopair.it.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.StartTls;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.ProgramTestBase;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import dev.biopair.testkit.TlsPostgres;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.handler.codec.FixedLengthFrameDecoder;
import java.util.HexFormat;
import org.junit.jupiter.api.Test;

/** The client's side of STARTTLS, against a real PostgreSQL. */
class PostgresServerTest extends ProgramTestBase {
    private static final String QUERY = "select 'protocol ' || version from pg_stat_ssl where pid = pg_backend_pid()";

    @Test
    void ourClientUpgradesAndQueries() throws Exception {
        try (TlsPostgres server = new TlsPostgres(directory)) {
            for (Tls tls : Tls.all()) {
                query(server.port(), tls);
            }
        }
    }

    private void query(int port, Tls tls) throws InterruptedException {
        BioPairHandler handler =
                BioPairHandler.tlsClient(tls.client(), "localhost", port).build();
        Recorder app = new Recorder();
        app.onData = (ctx, answer) -> {
            app.onData = (later, bytes) -> {};
            StartTls.client(ctx, handler);
            ctx.write(message("", "\0\3\0\0user\0postgres\0\0"));
            ctx.write(message("Q", QUERY + "\0"));
            ctx.writeAndFlush(message("X", ""));
        };
        Channel channel =
                loopback.connect(port, socket -> socket.pipeline().addLast(new FixedLengthFrameDecoder(1), app));
        channel.writeAndFlush(Unpooled.wrappedBuffer(HexFormat.of().parseHex("0000000804d2162f")));
        Await.until("the server ends the session", () -> app.events.contains(Recorder.INACTIVE));
        assertThat(app.errors).as("%s", tls).isEmpty();
        assertThat(app.text()).startsWith("S").contains("protocol " + tls.protocol());
    }

    private static ByteBuf message(String type, String body) {
        return Unpooled.buffer()
                .writeBytes(type.getBytes(US_ASCII))
                .writeInt(4 + body.length())
                .writeBytes(body.getBytes(US_ASCII));
    }
}
