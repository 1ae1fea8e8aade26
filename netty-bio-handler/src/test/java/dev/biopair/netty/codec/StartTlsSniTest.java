package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslContext;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.handler.codec.LineBasedFrameDecoder;
import io.netty.handler.ssl.SniHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandshakeTimeoutException;
import io.netty.util.AsyncMapping;
import io.netty.util.Mapping;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** An SniHandler stands in for the TLS handler until the ClientHello has come. */
class StartTlsSniTest extends CodecTestBase {
    private static final String NAME = "mail.example";
    private static final Identity MAIL = Identity.CA.issue(NAME);

    private Future<Channel> upgraded;
    private ChannelFuture earlyWrite;

    private static SniHandler choosing(SslContext context) {
        return new SniHandler((String name) -> NAME.equals(name) ? context : Tls.JDK12.server());
    }

    private static SslContextBuilder mail() {
        return Tls.JDK12.serverBuilder(MAIL);
    }

    private static BioPairHandler mailClient() {
        return BioPairHandler.tlsClient(Tls.JDK12.client(), NAME, 25).build();
    }

    private void upgrade(SimChannel clientSide, ChannelHandler... handlers) {
        join(clientSide, channel());
        upgraded = StartTls.server(server.pipeline().context("app"), server.buffer("GO"), handlers);
        earlyWrite = server.send("secret");
        server.runPendingTasks();
        assertThat(server.takeSent()).asString(US_ASCII).isEqualTo("GO");
    }

    private void assertUpgraded() {
        link.pump(100);
        link.assertHandshakesSucceeded();
        assertThat(upgraded.isSuccess()).isTrue();
        client.read();
        link.pump();
        assertThat(earlyWrite.isSuccess()).isTrue();
        assertThat(client.app.text()).isEqualTo("secret");
    }

    private void assertFailedInSilence(Class<? extends Throwable> type) {
        server.runPendingTasks();
        assertThat(upgraded.cause()).isInstanceOf(type);
        assertThat(earlyWrite.cause()).isNotNull();
        assertThat(new String(server.takeSent(), ISO_8859_1)).doesNotContain("secret");
        assertThat(server.app.size()).isZero();
        assertThat(server.isOpen()).isFalse();
    }

    @ParameterizedTest
    @CsvSource({"true, true, false", "true, false, false", "false, true, false", "true, true, true", "false, true, true"
    })
    void choosesTheCertificateAndEncryptsAnEarlyWrite(boolean wrapped, boolean reading, boolean startTls) {
        autoRead = reading;
        SslContext context = Tls.build(mail().startTls(startTls));
        upgrade(channel(mailClient()), choosing(wrapped ? BioPairSslContext.wrap(context) : context));
        assertUpgraded();
    }

    @Test
    void waitsForALookupBehindTheTdsCodec() {
        List<Promise<SslContext>> lookups = new ArrayList<>();
        AsyncMapping<String, SslContext> later = (name, promise) -> {
            lookups.add(promise);
            return promise;
        };
        upgrade(channel(new TdsHandshakeCodec(), mailClient()), new TdsHandshakeCodec(), new SniHandler(later));
        link.pump();
        assertThat(upgraded.isDone()).isFalse();
        lookups.get(0).setSuccess(BioPairSslContext.wrap(Tls.build(mail())));
        assertUpgraded();
        assertThat(BioPairHandler.find(server.pipeline()).maxRecordSize()).isEqualTo(4096);
    }

    @Test
    void theTdsCodecAsksForWrappedContexts() {
        upgrade(channel(new TdsHandshakeCodec(), mailClient()), new TdsHandshakeCodec(), choosing(Tls.build(mail())));
        link.pump();
        assertThat(server.app.errors).first().asString().contains("BioPairSslContext.wrap");
        assertThat(upgraded.cause()).isNotNull();
    }

    @Test
    void doesNotTakeAnOuterLayerForTheChosenOne() {
        join(channel(client(Tls.JDK13).build()), channel(server(Tls.JDK13).build()));
        link.pump();
        upgraded = StartTls.server(server.pipeline().context("app"), server.buffer("GO"), choosing(Tls.build(mail())));
        server.send("secret");
        server.pipeline().fireUserEventTriggered("anything");
        link.pump();
        assertThat(upgraded.isDone()).isFalse();
        assertThat(client.app.text()).isEqualTo("GO");
    }

    @Test
    void aFailedLookupCloses() {
        AsyncMapping<String, SslContext> failing =
                (name, promise) -> promise.setFailure(new IOException("no such name"));
        upgrade(channel(mailClient()), new SniHandler(failing));
        server.receive(client.takeSent());
        assertFailedInSilence(IOException.class);
    }

    @Test
    void aSilentClientRunsIntoTheSniHandlersTimeout() {
        Mapping<String, SslContext> any = name -> Tls.JDK12.server();
        upgrade(channel(), new SniHandler(any, 1000));
        server.advance(Duration.ofSeconds(1));
        assertFailedInSilence(SslHandshakeTimeoutException.class);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aClientThatLeavesFailsTheUpgrade(boolean halfClosure) {
        upgrade(channel(), choosing(Tls.build(mail())));
        server.config().setAllowHalfClosure(halfClosure);
        server.endInput();
        assertFailedInSilence(ClosedChannelException.class);
    }

    @Test
    void cleartextAfterTheGoAheadIsRefused() {
        upgrade(channel(), new SniHandler((String name) -> BioPairSslContext.wrap(Tls.JDK12.server())));
        server.receive(server.buffer("MAIL FROM:<a>\r\n"));
        assertFailedInSilence(SSLException.class);
    }

    @Test
    void cleartextBehindTheCommandIsRefused() {
        join(channel(), channel(new LineBasedFrameDecoder(100)));
        server.app.onData = (ctx, line) -> {
            upgraded = StartTls.server(ctx, server.buffer("GO"), choosing(Tls.build(mail())));
            earlyWrite = ctx.writeAndFlush(server.buffer("secret"));
        };
        server.receive(server.buffer("STARTTLS\nRSET\n"));
        assertThat(upgraded.cause()).hasMessageContaining("cleartext was waiting");
        assertThat(server.app.text()).isEqualTo("STARTTLS");
        assertThat(server.takeSent()).isEmpty();
    }
}
