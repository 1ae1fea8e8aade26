package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.ChannelFuture;
import io.netty.handler.ssl.OpenSslAsyncPrivateKeyMethod;
import io.netty.handler.ssl.OpenSslContextOption;
import io.netty.handler.ssl.OpenSslX509KeyManagerFactory;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeTimeoutException;
import io.netty.handler.ssl.SslProvider;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.ImmediateEventExecutor;
import io.netty.util.concurrent.Promise;
import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.Signature;
import java.time.Duration;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** tcnative signs with a key that is held elsewhere, and answers when it likes. */
class AsyncKeyTest extends HandlerTestBase {
    private final RemoteKey key = new RemoteKey();
    private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();

    static Stream<Arguments> cases() {
        return Stream.of(Tls.V12, Tls.V13)
                .flatMap(protocol -> Stream.of(
                        Arguments.of(protocol, Named.of("inline", false)),
                        Arguments.of(protocol, Named.of("on an executor", true))));
    }

    private void begin(String protocol, boolean onExecutor) {
        SslContext context = BioPairSslContext.wrap(key.serverContext(protocol));
        join(
                client(new Tls(Engine.JDK, protocol)).build(),
                onExecutor ? context.newHandler(allocator, tasks::add) : context.newHandler(allocator));
        settle();
    }

    /** Another thread runs each task while this one waits, since the simulated channel is not thread-safe. */
    private void settle() {
        link.pump();
        for (Runnable task = tasks.poll(); task != null; task = tasks.poll()) {
            CompletableFuture.runAsync(task).join();
            server.runPendingTasks();
            link.pump();
        }
    }

    private void fromAnotherThread(Runnable answer) {
        CompletableFuture.runAsync(answer).join();
        server.runPendingTasks();
        settle();
    }

    @ParameterizedTest
    @MethodSource("cases")
    void aLateSignatureCompletesTheHandshake(String protocol, boolean onExecutor) {
        begin(protocol, onExecutor);
        assertThat(key.requests).isEqualTo(1);
        assertThat(serverTls.handshakeFuture().isDone()).isFalse();
        assertThat(server.flushSizes()).as("no part of the flight leaves early").isEmpty();

        fromAnotherThread(key::answer);

        link.assertHandshakesSucceeded();
        link.assertDataFlows();
        assertThat(key.requests).isEqualTo(1);
    }

    @ParameterizedTest
    @MethodSource("cases")
    void anImmediateSignatureCompletesTheHandshake(String protocol, boolean onExecutor) {
        key.onRequest = key::answer;
        begin(protocol, onExecutor);

        link.assertHandshakesSucceeded();
        link.assertDataFlows();
        assertThat(key.requests).isEqualTo(1);
    }

    @ParameterizedTest
    @MethodSource("cases")
    void aLateFailureFailsTheHandshake(String protocol, boolean onExecutor) {
        begin(protocol, onExecutor);
        ChannelFuture queued = server.send("early");

        fromAnotherThread(key::fail);

        assertFailsAsSslHandlerDoes(protocol);
        assertThat(queued.cause()).isSameAs(serverTls.handshakeFuture().cause());
    }

    @ParameterizedTest
    @MethodSource("cases")
    void anImmediateFailureFailsTheHandshake(String protocol, boolean onExecutor) {
        key.onRequest = key::fail;
        begin(protocol, onExecutor);
        assertFailsAsSslHandlerDoes(protocol);
    }

    /** The engine drops the key's own exception, so no handler can report it. */
    private void assertFailsAsSslHandlerDoes(String protocol) {
        RemoteKey failing = new RemoteKey();
        failing.onRequest = failing::fail;
        SslHandler stock = failing.serverContext(protocol).newHandler(allocator);
        new Link(channel(client(new Tls(Engine.JDK, protocol)).build()), channel(stock)).pump();

        assertThat(serverTls.handshakeFuture().cause())
                .isInstanceOf(SSLException.class)
                // The BoringSSL of Netty 4.1.100 names only the alert that it sends.
                .hasMessageFindingMatch("PRIVATE_KEY_OPERATION_FAILED|ALERT_HANDSHAKE_FAILURE")
                .hasMessage(stock.handshakeFuture().cause().getMessage());
        assertThat(stock.handshakeFuture().cause()).hasNoCause();
        assertThat(clientTls.handshakeFuture().cause()).isNotNull();
        assertThat(server.isOpen()).isFalse();
        assertThat(ReferenceCountUtil.refCnt(serverTls.engine())).isZero();
    }

    @ParameterizedTest
    @MethodSource("cases")
    void aSignatureAfterTheTimeoutIsHarmless(String protocol, boolean onExecutor) {
        begin(protocol, onExecutor);
        server.advance(Duration.ofSeconds(10));
        assertThat(serverTls.handshakeFuture().cause()).isInstanceOf(SslHandshakeTimeoutException.class);

        fromAnotherThread(key::answer);

        assertThat(server.app.errors).isEmpty();
        assertThat(server.flushSizes()).isEmpty();
        assertThat(ReferenceCountUtil.refCnt(serverTls.engine())).isZero();
    }

    @Test
    void aClosedNettyModuleFailsTheHandshakeWithAdvice(@TempDir Path directory) throws Exception {
        assertThat(ResumptionTest.runOnModulePath(directory, OnModulePath.class))
                .singleElement()
                .asString()
                .contains("asynchronous private-key signing needs --add-opens");
    }

    static final class OnModulePath {
        public static void main(String[] args) {
            BioPairHandler server = BioPairHandler.tlsServer(new RemoteKey().serverContext(Tls.V13))
                    .callResumableTrustManager(false)
                    .build();
            ByteBufAllocator allocator = ByteBufAllocator.DEFAULT;
            SslHandler client = Tls.JDK13.client().newHandler(allocator, "localhost", 1);
            try (Link link =
                    new Link(new SimChannel(allocator, true, client), new SimChannel(allocator, true, server))) {
                link.pump();
                System.out.println(server.handshakeFuture().cause());
            }
        }
    }

    private static final class RemoteKey implements OpenSslAsyncPrivateKeyMethod {
        final Promise<byte[]> signature = ImmediateEventExecutor.INSTANCE.newPromise();
        Runnable onRequest = () -> {};
        int requests;
        private byte[] toSign;

        SslContext serverContext(String protocol) {
            try {
                return SslContextBuilder.forServer(
                                OpenSslX509KeyManagerFactory.newKeyless(Identity.SERVER.certificate()))
                        .sslProvider(SslProvider.OPENSSL)
                        .protocols(protocol)
                        .option(OpenSslContextOption.ASYNC_PRIVATE_KEY_METHOD, this)
                        .build();
            } catch (GeneralSecurityException | IOException e) {
                throw new IllegalStateException(e);
            }
        }

        @Override
        public Future<byte[]> sign(SSLEngine engine, int algorithm, byte[] input) {
            assertThat(algorithm).isEqualTo(SSL_SIGN_ECDSA_SECP256R1_SHA256);
            requests++;
            toSign = input;
            onRequest.run();
            return signature;
        }

        @Override
        public Future<byte[]> decrypt(SSLEngine engine, byte[] input) {
            throw new UnsupportedOperationException("an EC key only signs");
        }

        void answer() {
            try {
                Signature signer = Signature.getInstance("SHA256withECDSA");
                signer.initSign(Identity.SERVER.key());
                signer.update(toSign);
                signature.setSuccess(signer.sign());
            } catch (GeneralSecurityException e) {
                throw new IllegalStateException(e);
            }
        }

        void fail() {
            signature.setFailure(new IOException("the key service is down"));
        }
    }
}
