package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslContext;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.handler.ssl.SniHandler;
import java.io.ByteArrayOutputStream;
import java.util.Arrays;
import java.util.List;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** MS-TDS 2.2.6.5: with ENCRYPT_OFF on both sides, the first packet of the login is encrypted and nothing else is. */
class TdsLoginOnlyTest extends CodecTestBase {
    private static final byte[] FIRST =
            TdsHandshakeCodecTest.packet(0x10, 0, "secret".repeat(600).getBytes(US_ASCII));
    private static final byte[] SECOND = TdsHandshakeCodecTest.packet(0x10, 1, "open".getBytes(US_ASCII));
    private static final byte[] LOGIN = concat(FIRST, SECOND);

    private final ByteArrayOutputStream clientWire = new ByteArrayOutputStream();

    private void start(BioPairHandler.Builder clientBuilder, ChannelHandler serverHandler) {
        clientWire.reset();
        join(channel(), channel());
        TdsLoginOnly.server(server.pipeline().context("app"), Unpooled.EMPTY_BUFFER, serverHandler);
        TdsLoginOnly.client(client.pipeline().context("app"), clientBuilder.build());
        server.runPendingTasks();
    }

    private void exchange() {
        for (int turn = 0; turn < 4; turn++) {
            client.runPendingTasks();
            byte[] sent = client.takeSent();
            clientWire.writeBytes(sent);
            server.receive(sent);
            client.receive(server.takeSent());
        }
    }

    private void assertLoggedIn() {
        link.assertHandshakesSucceeded();
        assertThat(server.app.bytes()).isEqualTo(LOGIN);
        assertThat(clientWire.toByteArray()).endsWith(SECOND);
        assertThat(clientWire.toString(ISO_8859_1)).doesNotContain("secret");
        for (SimChannel side : List.of(client, server)) {
            side.send("clear");
            assertThat(side.takeSent()).asString(US_ASCII).isEqualTo("clear");
        }
    }

    @ParameterizedTest
    @EnumSource(Engine.class)
    void protectsALoginThatIsWrittenAtOnce(Engine engine) {
        Tls tls = new Tls(engine, Tls.V12);
        start(client(tls), server(tls).build());
        List<ChannelFuture> writes = List.of(client.send(FIRST), client.send(SECOND));
        exchange();
        assertThat(writes).allMatch(ChannelFuture::isSuccess);
        assertLoggedIn();
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1, 3, 8, 100, 3607, 3609})
    void findsThePacketHoweverItIsWritten(int split) {
        for (boolean afterHandshake : new boolean[] {true, false}) {
            start(
                    client(Tls.JDK12).maxRecordSize(1000),
                    server(Tls.JDK12).build().asSslHandler());
            if (afterHandshake) {
                exchange();
            }
            client.send(Arrays.copyOf(LOGIN, split));
            exchange();
            client.send(Arrays.copyOfRange(LOGIN, split, LOGIN.length));
            exchange();
            assertLoggedIn();
        }
    }

    @Test
    void anAnswerFromInsideTheLoginsReadIsInClear() {
        start(client(Tls.JDK12), new SniHandler((String name) -> BioPairSslContext.wrap(Tls.JDK12.server())));
        server.app.echo();
        client.send(FIRST);
        exchange();
        link.assertHandshakesSucceeded();
        assertThat(client.app.bytes()).isEqualTo(FIRST);
    }

    @Test
    void aFailedHandshakeSendsNothingInClear() {
        start(
                BioPairHandler.tlsClient(Tls.JDK12.client(), "elsewhere.example", 1),
                server(Tls.JDK12).build());
        List<ChannelFuture> writes = List.of(client.send(FIRST), client.send(SECOND));
        exchange();
        assertThat(writes).allMatch(write -> write.cause() instanceof SSLException);
        assertThat(clientWire.toString(ISO_8859_1)).doesNotContain("secret", "open");
    }

    @ParameterizedTest
    @CsvSource({"0101 0008 00000000, not a LOGIN7", "1001 0007, less than its header"})
    void aClientSendsNothingIfTheLoginIsNotFirst(String packet, String words) {
        start(client(Tls.JDK12), server(Tls.JDK12).build());
        exchange();
        assertThat(client.send(hex(packet)).cause()).hasMessageContaining(words);
        assertThat(client.send(LOGIN).cause()).isNotNull();
        exchange();
        assertThat(server.app.size()).isZero();
        assertThat(client.isOpen()).isFalse();
    }

    @Test
    void aServerRefusesAnotherFirstPacket() {
        join(channel(new TdsHandshakeCodec(), client(Tls.JDK12).build()), channel());
        TdsLoginOnly.server(
                server.pipeline().context("app"),
                Unpooled.EMPTY_BUFFER,
                server(Tls.JDK12).build());
        server.runPendingTasks();
        client.send(hex("0101 0008 00000000"));
        link.pump();
        assertThat(server.app.errors).singleElement().asString().contains("not a LOGIN7");
        assertThat(server.app.size()).isZero();
        assertThat(server.isOpen()).isFalse();
    }
}
