package dev.biopair.it.migration;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.it.Loopback;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslContext;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Tls;
import io.grpc.CallCredentials;
import io.grpc.CallOptions;
import io.grpc.ChannelCredentials;
import io.grpc.Grpc;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.SecurityLevel;
import io.grpc.Server;
import io.grpc.ServerCallHandler;
import io.grpc.ServerCredentials;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.netty.GrpcSslContexts;
import io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.NettyServerBuilder;
import io.grpc.netty.NettySslContextChannelCredentials;
import io.grpc.netty.NettySslContextServerCredentials;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.ServerCalls;
import io.grpc.stub.StreamObserver;
import io.netty.channel.Channel;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslProvider;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLSession;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A call that streams both ways over grpc-netty, with client certificates. */
class GrpcTest extends MigrationTestBase {
    private static final int MESSAGES = 50;
    private static final int MESSAGE_SIZE = 20_000;

    private static final MethodDescriptor<byte[], byte[]> ECHO = MethodDescriptor.newBuilder(new Bytes(), new Bytes())
            .setType(MethodDescriptor.MethodType.BIDI_STREAMING)
            .setFullMethodName("test.Echo/Echo")
            .build();

    private final List<byte[]> replies = new CopyOnWriteArrayList<>();
    private volatile SSLSession serverSession;
    private volatile SecurityLevel securityLevel;
    private volatile Class<?> clientTlsHandler;

    private static SslContext serverContext(SslProvider provider) {
        return Tls.build(GrpcSslContexts.configure(
                        SslContextBuilder.forServer(Identity.SERVER.key(), Identity.SERVER.certificate()), provider)
                .trustManager(Identity.CA.certificate())
                .clientAuth(ClientAuth.REQUIRE));
    }

    private static SslContext clientContext(SslProvider provider) {
        return Tls.build(GrpcSslContexts.configure(SslContextBuilder.forClient(), provider)
                .trustManager(Identity.CA.certificate())
                .keyManager(Identity.CLIENT.key(), Identity.CLIENT.certificate()));
    }

    private BioPairHandler witnessed(BioPairHandler.Builder builder) {
        BioPairHandler handler = builder.build();
        witnessed.add(handler);
        return handler;
    }

    private ServerCredentials ourServer(SslContext context) {
        return GrpcTls.server(() -> witnessed(BioPairHandler.tlsServer(context)));
    }

    private ChannelCredentials ourClient(SslContext context) {
        return GrpcTls.client((host, port) -> witnessed(BioPairHandler.tlsClient(context, host, port)));
    }

    @ParameterizedTest
    @EnumSource(names = {"JDK", "OPENSSL"})
    void streamsOverOurHandlerOnBothSides(SslProvider provider) throws Exception {
        Status status = call(ourServer(serverContext(provider)), ourClient(clientContext(provider)), "localhost");

        assertEchoed(status);
        assertOursCarried(2, MESSAGES * MESSAGE_SIZE);
        assertThat(serverSession.getPeerPrincipal().getName()).isEqualTo("CN=client");
        assertThat(securityLevel).isEqualTo(SecurityLevel.PRIVACY_AND_INTEGRITY);
    }

    @Test
    void ourClientChecksTheAuthority() throws Exception {
        Status status = call(
                NettySslContextServerCredentials.create(serverContext(SslProvider.JDK)),
                ourClient(clientContext(SslProvider.JDK)),
                "other.example");

        assertThat(status.getCode()).isEqualTo(Status.Code.UNAVAILABLE);
        assertThat(status.getCause()).hasMessageContaining("other.example");
    }

    @Test
    void ourClientInsistsOnH2() throws Exception {
        Status status = call(ourServer(Tls.JDK13.server()), ourClient(clientContext(SslProvider.JDK)), "localhost");

        assertThat(status.isOk()).isFalse();
        assertThat(serverSession).isNull();
    }

    @Test
    void aWrappedContextAloneLeavesGrpcOnItsOwnSslHandler() throws Exception {
        Status status = call(
                ourServer(serverContext(SslProvider.JDK)),
                NettySslContextChannelCredentials.create(BioPairSslContext.wrap(clientContext(SslProvider.JDK))),
                "localhost");

        assertEchoed(status);
        assertOursCarried(1, MESSAGES * MESSAGE_SIZE);
        assertThat(clientTlsHandler).isEqualTo(SslHandler.class);
    }

    private void assertEchoed(Status status) {
        assertThat(status).isEqualTo(Status.OK);
        assertThat(replies).hasSize(MESSAGES);
        for (int i = 0; i < MESSAGES; i++) {
            assertThat(replies.get(i)).isEqualTo(Payloads.random(MESSAGE_SIZE, i));
        }
    }

    private Status call(ServerCredentials serverCredentials, ChannelCredentials clientCredentials, String authority)
            throws Exception {
        ServerCallHandler<byte[], byte[]> echo = ServerCalls.asyncBidiStreamingCall(responses -> responses);
        Server server = NettyServerBuilder.forAddress(new InetSocketAddress(Loopback.HOST, 0), serverCredentials)
                .addService(ServerServiceDefinition.builder("test.Echo")
                        .addMethod(ECHO, (call, headers) -> {
                            serverSession = call.getAttributes().get(Grpc.TRANSPORT_ATTR_SSL_SESSION);
                            return echo.startCall(call, headers);
                        })
                        .build())
                .build()
                .start();
        NioSocketChannel socket = new NioSocketChannel();
        ManagedChannel channel = NettyChannelBuilder.forAddress(
                        new InetSocketAddress(Loopback.HOST, server.getPort()), clientCredentials)
                .overrideAuthority(authority)
                .eventLoopGroup(loopback.group())
                .channelFactory(() -> socket)
                .build();
        try {
            return stream(channel, socket).get(PATIENCE.toSeconds(), TimeUnit.SECONDS);
        } finally {
            channel.shutdownNow().awaitTermination(PATIENCE.toSeconds(), TimeUnit.SECONDS);
            server.shutdownNow().awaitTermination();
        }
    }

    private CompletableFuture<Status> stream(ManagedChannel channel, Channel socket) {
        CompletableFuture<Status> status = new CompletableFuture<>();
        CallOptions options = CallOptions.DEFAULT.withCallCredentials(new CallCredentials() {
            @Override
            public void applyRequestMetadata(RequestInfo request, Executor executor, MetadataApplier applier) {
                securityLevel = request.getSecurityLevel();
                clientTlsHandler = socket.pipeline().get(SslHandler.class).getClass();
                applier.apply(new Metadata());
            }
        });
        StreamObserver<byte[]> requests =
                ClientCalls.asyncBidiStreamingCall(channel.newCall(ECHO, options), new StreamObserver<>() {
                    @Override
                    public void onNext(byte[] reply) {
                        replies.add(reply);
                    }

                    @Override
                    public void onError(Throwable cause) {
                        status.complete(Status.fromThrowable(cause));
                    }

                    @Override
                    public void onCompleted() {
                        status.complete(Status.OK);
                    }
                });
        for (int i = 0; i < MESSAGES; i++) {
            requests.onNext(Payloads.random(MESSAGE_SIZE, i));
        }
        requests.onCompleted();
        return status;
    }

    private static final class Bytes implements MethodDescriptor.Marshaller<byte[]> {
        @Override
        public InputStream stream(byte[] message) {
            return new ByteArrayInputStream(message);
        }

        @Override
        public byte[] parse(InputStream stream) {
            try {
                return stream.readAllBytes();
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }
}
