package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.ResumptionRecorder;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.ChannelFuture;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.DelegatingSslContext;
import io.netty.handler.ssl.ResumableX509ExtendedTrustManager;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslProvider;
import java.io.File;
import java.lang.module.ModuleFinder;
import java.nio.file.Path;
import java.security.cert.CertificateException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIf;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/** A {@link ResumableX509ExtendedTrustManager} is called on resumed sessions, or its context is refused. */
@EnabledIf("dev.biopair.testkit.NettyFeatures#hasResumableTrustManagers")
class ResumptionTest extends HandlerTestBase {
    enum Role {
        CLIENT,
        SERVER
    }

    enum Entry {
        WRAPPED_CONTEXT,
        BUILDER
    }

    private final ResumptionRecorder trust = ResumptionRecorder.create();
    private final int port = newPort();
    private SslContext clientContext;
    private SslContext serverContext;

    static Stream<Arguments> cases() {
        return Tls.all().stream()
                .filter(tls -> tls.engine() != Engine.CONSCRYPT && tls.resumesSessions())
                // Netty takes every session of a wrapped engine for a resumed one, since its trust manager saw another
                // engine.
                .filter(tls -> tls.engine() != Engine.WRAPPED)
                .flatMap(tls -> Stream.of(Role.values())
                        .flatMap(role -> Stream.of(Entry.values()).map(entry -> Arguments.of(tls, role, entry))));
    }

    private void makeContexts(Tls tls, Role checker) {
        SslContextBuilder clientBuilder = tls.clientBuilder(Identity.CLIENT);
        SslContextBuilder serverBuilder = tls.serverBuilder(Identity.SERVER).clientAuth(ClientAuth.REQUIRE);
        (checker == Role.CLIENT ? clientBuilder : serverBuilder).trustManager(trust);
        clientContext = Tls.build(clientBuilder);
        serverContext = Tls.withTickets(Tls.build(serverBuilder));
    }

    private void open(Entry entry, Consumer<BioPairHandler.Builder> options) {
        if (entry == Entry.WRAPPED_CONTEXT) {
            join(
                    BioPairSslContext.wrap(clientContext, options).newHandler(allocator, "localhost", port),
                    BioPairSslContext.wrap(serverContext, options).newHandler(allocator));
        } else {
            BioPairHandler.Builder clientBuilder = BioPairHandler.tlsClient(clientContext, "localhost", port);
            BioPairHandler.Builder serverBuilder = BioPairHandler.tlsServer(serverContext);
            options.accept(clientBuilder);
            options.accept(serverBuilder);
            join(clientBuilder, serverBuilder);
        }
    }

    private void talkAndClose(Entry entry, Consumer<BioPairHandler.Builder> options) {
        open(entry, options);
        link.pump();
        link.assertHandshakesSucceeded();
        link.assertDataFlows();
        client.closeGracefully();
        link.pump();
    }

    @ParameterizedTest
    @MethodSource("cases")
    void isCalledOnResumedSessionsOnly(Tls tls, Role checker, Entry entry) {
        makeContexts(tls, checker);

        talkAndClose(entry, builder -> {});
        assertThat(trust.fullChecks).hasValue(1);
        assertThat(trust.resumed).isEmpty();

        talkAndClose(entry, builder -> {});
        assertThat(trust.fullChecks).hasValue(1);
        Identity peer = checker == Role.CLIENT ? Identity.SERVER : Identity.CLIENT;
        assertThat(trust.resumed).containsExactly(Map.entry(checker == Role.CLIENT, peer.certificate()));
    }

    @ParameterizedTest
    @MethodSource("cases")
    void itsRefusalLetsNoDataThrough(Tls tls, Role checker, Entry entry) {
        makeContexts(tls, checker);
        talkAndClose(entry, builder -> {});
        trust.refusal = new CertificateException("revoked since");

        open(entry, builder -> {});
        SimChannel refuser = checker == Role.CLIENT ? client : server;
        SimChannel refused = checker == Role.CLIENT ? server : client;
        BioPairHandler handler = checker == Role.CLIENT ? clientTls : serverTls;
        ChannelFuture secret = refuser.send("secret");
        refused.send("request");
        link.pump();

        assertThat(handler.handshakeFuture().cause())
                .isInstanceOf(SSLHandshakeException.class)
                .hasMessage("revoked since")
                .hasCauseReference(trust.refusal)
                .isSameAs(secret.cause())
                .isSameAs(onlyError(refuser));
        assertThat(refuser.isOpen()).isFalse();
        assertThat(refuser.app.text()).isEmpty();
        assertThat(refused.app.text()).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void theOptionTurnsItOffAndLeavesTheSessionCheck(Entry entry) {
        makeContexts(Tls.JDK13, Role.CLIENT);
        AtomicInteger sessionChecks = new AtomicInteger();
        Consumer<BioPairHandler.Builder> options = builder ->
                builder.callResumableTrustManager(false).sessionCheck(engine -> sessionChecks.incrementAndGet());

        talkAndClose(entry, options);
        talkAndClose(entry, options);

        assertThat(trust.fullChecks).hasValue(1);
        assertThat(trust.resumed).isEmpty();
        assertThat(sessionChecks).as("two sides, twice").hasValue(4);
    }

    @ParameterizedTest
    @MethodSource("cases")
    void noCheckIsLostInsideADelegatingContext(Tls tls, Role checker, Entry entry) {
        makeContexts(tls, checker);
        AtomicInteger inner = new AtomicInteger();
        AtomicInteger outer = new AtomicInteger();
        clientContext = delegating(BioPairSslContext.wrap(clientContext, counting(inner)));
        serverContext = delegating(BioPairSslContext.wrap(serverContext, counting(inner)));
        talkAndClose(entry, counting(outer));
        talkAndClose(entry, counting(outer));
        assertThat(trust.resumed).hasSize(1);
        assertThat(List.of(inner.get(), outer.get())).as("two sides, twice").containsExactly(4, 4);
    }

    @Test
    void aBuilderRunsItsOwnChecksAndThoseOfAWrappedContext() {
        makeContexts(Tls.JDK13, Role.SERVER);
        AtomicInteger checks = new AtomicInteger();
        serverContext = BioPairSslContext.wrap(serverContext, counting(checks));
        talkAndClose(Entry.BUILDER, counting(checks).andThen(counting(checks)));
        assertThat(checks).as("two on each side, and the context's").hasValue(5);
    }

    private static Consumer<BioPairHandler.Builder> counting(AtomicInteger checks) {
        return builder -> builder.sessionCheck(engine -> checks.incrementAndGet());
    }

    private static SslContext delegating(SslContext context) {
        return new DelegatingSslContext(context) {
            @Override
            protected void initEngine(SSLEngine engine) {}
        };
    }

    @Test
    void aClosedNettyModuleIsRefusedWithAdviceThatWorks(@TempDir Path directory) throws Exception {
        List<String> closed = runOnModulePath(directory, OnModulePath.class);

        assertThat(closed).hasSize(3).endsWith("accepted");
        assertThat(closed.subList(0, 2))
                .allSatisfy(refusal -> assertThat(refusal)
                        .contains("ResumableX509ExtendedTrustManager", "callResumableTrustManager(false)"));
        assertThat(runOnModulePath(directory, OnModulePath.class, advisedFlag(closed.get(0))))
                .containsExactly("accepted", "accepted", "accepted");
    }

    static String advisedFlag(String message) {
        assertThat(message).contains("--add-opens ");
        return message.replaceFirst(".*--add-opens (\\S*\\w).*", "--add-opens=$1");
    }

    /** Runs a main class with Netty as named modules, and returns the lines that it printed. */
    static List<String> runOnModulePath(Path directory, Class<?> main, String... flags) throws Exception {
        Map<Boolean, String> paths = Stream.of(
                        System.getProperty("java.class.path").split(File.pathSeparator))
                .collect(Collectors.partitioningBy(
                        entry -> entry.matches(
                                ".*netty-(common|buffer|resolver|transport|transport-native-unix-common|codec-base"
                                        + "|handler|tcnative-classes)-\\d[^/\\\\]*jar"),
                        Collectors.joining(File.pathSeparator)));
        Path handlerJar = Path.of(SslHandler.class
                .getProtectionDomain()
                .getCodeSource()
                .getLocation()
                .toURI());
        assumeTrue(
                ModuleFinder.of(handlerJar).findAll().stream()
                        .noneMatch(module -> module.descriptor().isAutomatic()),
                "this Netty is an automatic module, which is always open");
        List<Object> command = new ArrayList<>();
        command.add(Program.JAVA);
        command.addAll(List.of(flags));
        command.addAll(List.of("-XX:TieredStopAtLevel=1", "-p", paths.get(true), "--add-modules=ALL-MODULE-PATH"));
        command.addAll(List.of("-cp", paths.get(false), main.getName()));
        try (Program child = Program.start(directory, command.toArray())) {
            return child.awaitSuccess().lines().toList();
        }
    }

    static final class OnModulePath {
        public static void main(String[] args) throws SSLException {
            SslContext context =
                    SslContextBuilder.forClient().sslProvider(SslProvider.JDK).build();
            attempt(() -> BioPairSslContext.wrap(context));
            attempt(() -> BioPairHandler.tlsClient(context, "localhost", 1).build());
            attempt(() -> BioPairSslContext.wrap(context, builder -> builder.callResumableTrustManager(false))
                    .newHandler(ByteBufAllocator.DEFAULT));
        }

        private static void attempt(Runnable action) {
            try {
                action.run();
                System.out.println("accepted");
            } catch (IllegalStateException refusal) {
                System.out.println(refusal.getMessage());
            }
        }
    }
}
