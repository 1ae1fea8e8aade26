package dev.biopair.netty.migration;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.TlsFilter;
import dev.biopair.TruncationException;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslContext;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelFuture;
import io.netty.channel.DefaultFileRegion;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.ssl.NotSslRecordException;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.util.AttributeKey;
import io.netty.util.concurrent.Future;
import java.io.File;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

/** What docs/migration.md states of each way to do TLS, seen on all three. */
@ParameterizedClass(name = "{0}")
@EnumSource(DifferencesTest.Face.class)
class DifferencesTest {
    enum Face {
        SSL_HANDLER,
        ADAPTER,
        /** The adapter with {@code sslHandlerDefaults(false)}, which acts as the bare handler does. */
        HANDLER
    }

    @RegisterExtension
    final Loopback loopback = new Loopback();

    private final boolean ours;
    private final boolean ownDefaults;
    private SslHandler ssl;
    private SslHandler peerSsl;
    private SimChannel channel;
    private SimChannel peer;
    private Link link;

    DifferencesTest(Face face) {
        ours = face != Face.SSL_HANDLER;
        ownDefaults = face == Face.HANDLER;
    }

    private SslContext underTest(SslContext context) {
        return underTest(context, builder -> {});
    }

    private SslContext underTest(SslContext context, Consumer<BioPairHandler.Builder> options) {
        return ours
                ? BioPairSslContext.wrap(context, options.andThen(builder -> builder.sslHandlerDefaults(!ownDefaults)))
                : context;
    }

    /** The handler under test is the server. Its peer is always SslHandler. */
    private void join(SslContext serverContext, SslContext clientContext) {
        ByteBufAllocator allocator = ByteBufAllocator.DEFAULT;
        ssl = serverContext.newHandler(allocator);
        peerSsl = clientContext.newHandler(allocator, "localhost", 1);
        channel = new SimChannel(allocator, true, ssl);
        peer = new SimChannel(allocator, true, peerSsl);
        link = new Link(peer, channel);
    }

    private void join(Tls tls) {
        join(underTest(tls.server()), tls.client());
    }

    private void connect(Tls tls) {
        join(tls);
        link.pump();
        assertThat(ssl.handshakeFuture().isSuccess()).isTrue();
    }

    @AfterEach
    void cut() {
        if (link != null) {
            link.close();
        }
    }

    @Test
    void thePeersCloseNotifyClosesTheChannel() {
        connect(Tls.JDK13);
        peerSsl.closeOutbound();
        link.pump();

        assertThat(ssl.sslCloseFuture().isSuccess()).isTrue();
        assertThat(channel.isOpen()).isEqualTo(!ownDefaults);
    }

    @Test
    void aCutBetweenRecordsFailsOnlyTheCloseFuture() {
        connect(Tls.JDK13);
        channel.cut();

        assertThat(ssl.sslCloseFuture().cause())
                .isInstanceOf(ours ? TruncationException.class : ClosedChannelException.class);
        assertThat(channel.app.errors).isEmpty();
    }

    @Test
    void aCutInsideARecordIsAnError() {
        connect(Tls.JDK13);
        peer.send("hello");
        channel.receive(peer.takeSent(10));
        channel.cut();

        assertThat(channel.app.errors)
                .hasSize(ownDefaults ? 1 : 0)
                .allMatch(error -> error.getCause() instanceof TruncationException);
    }

    @Test
    void aCloseWaitsForAsLongAsThePeerMakesProgress() {
        connect(Tls.JDK13);
        channel.stall();
        ChannelFuture written = channel.send(new byte[1 << 20]);
        channel.closeGracefully();

        for (int second = 0; second < 20; second++) {
            channel.advance(Duration.ofSeconds(1));
            channel.allowWrite(128 * 1024);
        }

        assertThat(written.isSuccess()).isEqualTo(ownDefaults);
        assertThat(channel.isOpen()).isFalse();
        assertThat(ssl.getCloseNotifyFlushTimeoutMillis()).isEqualTo(ownDefaults ? 10_000 : 3000);
    }

    @Test
    void aClosingSocketWaitsForThePeerToEnd() throws Exception {
        Recorder silentPeer = new Recorder();
        int port = loopback.listen(socket -> {
            socket.config().setAllowHalfClosure(true);
            socket.pipeline().addLast(Tls.JDK13.server().newHandler(socket.alloc()), silentPeer);
        });
        SslContext context = Tls.JDK13.client();
        ssl = (underTest(context, builder -> builder.lingerTimeout(Duration.ofMinutes(1))))
                .newHandler(ByteBufAllocator.DEFAULT, "localhost", port);
        Channel client = loopback.connect(port, socket -> socket.pipeline().addLast(ssl));
        ssl.handshakeFuture().sync();

        client.close();
        Await.until("the peer sees the end", () -> silentPeer.events.contains(ChannelInputShutdownEvent.INSTANCE));

        assertThat(client.eventLoop().submit(client::isOpen).get()).isEqualTo(ours);
    }

    @Test
    void theContextsAttributesAreNotShared() {
        AttributeKey<String> key = AttributeKey.valueOf("site");
        SslContext context = Tls.JDK13.server();
        context.attributes().attr(key).set("one");

        assertThat(underTest(context).attributes().hasAttr(key)).isEqualTo(!ours);
    }

    @Test
    void aCloseDuringTheHandshakeStillSendsFlushedWrites() {
        join(Tls.JDK13);
        ChannelFuture written = channel.send("goodbye");
        channel.closeGracefully();
        link.pump();

        assertThat(written.isSuccess()).isEqualTo(ownDefaults);
        assertThat(peer.app.text()).isEqualTo(ownDefaults ? "goodbye" : "");
    }

    @Test
    void nothingIsDeliveredAfterAClose() {
        connect(Tls.JDK13);
        channel.app.onData = (ctx, bytes) -> ctx.close();
        peer.send("one");
        peer.send("two");
        link.pump();

        assertThat(channel.app.text()).isEqualTo(ownDefaults ? "one" : "onetwo");
    }

    @Test
    void thePeerCannotRenegotiate() {
        connect(Tls.JDK12);
        Future<Channel> renegotiated = peerSsl.renegotiate();
        link.pump();

        assertThat(renegotiated.isSuccess()).isEqualTo(!ownDefaults);
        assertThat(channel.isOpen()).isEqualTo(!ownDefaults);
    }

    @Test
    void aRenegotiationIsToldOnlyToItsOwnFuture() {
        SslContext context = Tls.JDK12.server();
        join(underTest(context, builder -> builder.allowRenegotiation(true)), Tls.JDK12.client());
        link.pump();
        Future<Channel> opening = ssl.handshakeFuture();

        Future<Channel> renegotiated = ssl.renegotiate();
        link.pump();

        assertThat(renegotiated.isSuccess()).isTrue();
        assertThat(ssl.handshakeFuture()).isSameAs(ownDefaults ? opening : renegotiated);
        assertThat(channel.app.events(SslHandshakeCompletionEvent.class)).hasSize(ownDefaults ? 1 : 2);
    }

    @Test
    void aBurstOfRecordsWithoutDataIsLimited() {
        SslContext updating = BioPairSslContext.wrap(Tls.JDK13.client(), builder -> builder.maxEmptyRecords(1000));
        join(underTest(Tls.JDK13.server()), updating);
        link.pump();

        for (int i = 0; i <= TlsFilter.DEFAULT_MAX_EMPTY_RECORDS; i++) {
            peerSsl.renegotiate();
        }
        link.pump();

        assertThat(channel.isOpen()).isEqualTo(!ours);
    }

    @Test
    void aWrittenBufferKeepsItsIndices() {
        connect(Tls.JDK13);
        ByteBuf shared = channel.buffer("hello");
        channel.writeAndFlush(shared.retain());

        assertThat(shared.readableBytes()).isEqualTo(ours ? 5 : 0);
        assertThat(shared.release()).isTrue();
    }

    @Test
    void inputDuringATaskIsLimited() {
        join(Tls.JDK13);
        channel.cut();
        Executor busy = task -> {};
        channel =
                new SimChannel(peer.alloc(), true, underTest(Tls.JDK13.server()).newHandler(peer.alloc(), busy));
        link = new Link(peer, channel).pump();

        channel.receive(new byte[300 * 1024]);
        assertThat(channel.wantsRead()).isEqualTo(!ours);
        channel.receive(new byte[300 * 1024]);

        assertThat(channel.isOpen()).isEqualTo(!ours);
    }

    @Test
    void repliesForAPeerThatDoesNotReadAreLimited() {
        join(
                underTest(Tls.JDK13.server(), builder -> builder.maxPendingReplies(1024)),
                BioPairSslContext.wrap(Tls.JDK13.client()));
        link.pump();
        channel.stall();

        for (int i = 0; i < 100 && channel.isOpen(); i++) {
            peerSsl.renegotiate();
            peer.send("x");
            channel.receive(peer.takeSent());
        }

        assertThat(channel.isOpen()).isEqualTo(!ours);
        assertThat(channel.app.errors).allMatch(error -> error.getMessage().contains("maxPendingReplies"));
    }

    @Test
    void aFileRegionIsEncrypted(@TempDir Path directory) throws IOException {
        connect(Tls.JDK13);
        File file = Files.writeString(directory.resolve("file"), "hello").toFile();

        ChannelFuture written = channel.writeAndFlush(new DefaultFileRegion(file, 0, 5));
        link.pump();

        assertThat(written.isSuccess()).isEqualTo(ours);
        assertThat(peer.app.text()).isEqualTo(ours ? "hello" : "");
    }

    @Test
    void setWrapDataSizeLimitsRecords() {
        connect(Tls.JDK13);
        List<Integer> records = new ArrayList<>();
        peer.app.onData = (ctx, bytes) -> records.add(bytes.length);
        ssl.setWrapDataSize(100);
        channel.send(new byte[200]);
        link.pump();

        assertThat(records).containsExactly(100, 100);
    }

    @Test
    void theContextsStartTlsFlagIsInherited() {
        join(underTest(Tls.build(Tls.JDK13.serverBuilder(Identity.SERVER).startTls(true))), Tls.JDK13.client());
        channel.send("go ahead");

        assertThat(channel.takeSent()).asString(US_ASCII).isEqualTo("go ahead");
    }

    @Test
    void removalPassesOnUnreadInputAndFailsQueuedWrites() {
        join(Tls.JDK13);
        ChannelFuture queued = channel.send("early");
        channel.receive(new byte[] {22, 3});
        channel.pipeline().remove(ssl);

        assertThat(channel.app.bytes()).containsExactly(22, 3);
        assertThat(queued.cause()).isInstanceOf(ownDefaults ? SSLException.class : ChannelException.class);
    }

    @Test
    void inputThatIsNotTlsStaysOutOfTheMessage() {
        join(Tls.JDK13);
        channel.receive("GET /secret HTTP/1.1\r\n\r\n".getBytes(US_ASCII));

        assertThat(channel.app.errors.get(0))
                .isInstanceOf(DecoderException.class)
                .hasCauseInstanceOf(NotSslRecordException.class);
        String secretInHex = HexFormat.of().formatHex("secret".getBytes(US_ASCII));
        assertThat(channel.app.errors.get(0).getMessage().contains(secretInHex)).isEqualTo(!ours);
        assertThat(channel.isOpen()).isFalse();
    }
}
