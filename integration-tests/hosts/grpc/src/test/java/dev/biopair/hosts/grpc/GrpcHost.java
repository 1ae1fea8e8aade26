package dev.biopair.hosts.grpc;

import dev.biopair.hosts.Host;
import dev.biopair.hosts.Protocol;
import dev.biopair.hosts.Run;
import dev.biopair.hosts.View;
import dev.biopair.testkit.Identity;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.Grpc;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Server;
import io.grpc.ServerCall;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.netty.GrpcSslContexts;
import io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.NettyServerBuilder;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.ServerChannel;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** Each request is a call that streams both ways. */
final class GrpcHost implements Host {
    private static final MethodDescriptor<byte[], byte[]> ECHO = MethodDescriptor.newBuilder(new Bytes(), new Bytes())
            .setType(MethodDescriptor.MethodType.BIDI_STREAMING)
            .setFullMethodName("test.Echo/Echo")
            .build();

    private final EventLoopGroup group = new MultiThreadIoEventLoopGroup(2, NioIoHandler.newFactory());
    private final Map<Integer, ManagedChannel> channels = new HashMap<>();
    private final Setup setup;
    private final Server server;
    private final SslContext clientContext;

    GrpcHost(Setup setup, SslProvider provider) throws IOException {
        this.setup = setup;
        Identity client = setup.credentials().client();
        clientContext = GrpcSslContexts.configure(SslContextBuilder.forClient(), provider)
                .trustManager(Identity.CA.certificate())
                .keyManager(client.key(), client.certificate())
                .build();
        Identity identity = setup.credentials().server();
        server = NettyServerBuilder.forAddress(new InetSocketAddress(ADDRESS, 0))
                .channelFactory(this::newListener)
                .bossEventLoopGroup(group)
                .workerEventLoopGroup(group)
                .sslContext(GrpcSslContexts.configure(
                                SslContextBuilder.forServer(identity.key(), identity.certificate()), provider)
                        .trustManager(Identity.CA.certificate())
                        .clientAuth(ClientAuth.REQUIRE)
                        .build())
                .addService(ServerServiceDefinition.builder("test.Echo")
                        .addMethod(ECHO, (call, headers) -> serve(call))
                        .build())
                .build()
                .start();
    }

    private ServerChannel newListener() {
        ServerChannel listener = setup.run().isSwitched() ? Switch.newServerChannel() : new NioServerSocketChannel();
        listener.pipeline().addLast(new ChannelInboundHandlerAdapter() {
            @Override
            public void channelRead(ChannelHandlerContext ctx, Object accepted) {
                ctx.fireChannelRead(setup.run().watch((Channel) accepted));
            }
        });
        return listener;
    }

    private ManagedChannel connect(int port) {
        Run run = setup.run();
        return NettyChannelBuilder.forAddress(new InetSocketAddress(ADDRESS, port))
                .channelFactory(() -> run.watch(run.isSwitched() ? Switch.newClientChannel() : new NioSocketChannel()))
                .eventLoopGroup(group)
                .sslContext(clientContext)
                .build();
    }

    private ServerCall.Listener<byte[]> serve(ServerCall<byte[], byte[]> call) {
        View view = setup.service().accept(Protocol.HTTP2, call.getAttributes().get(Grpc.TRANSPORT_ATTR_SSL_SESSION));
        call.sendHeaders(new Metadata());
        call.request(Integer.MAX_VALUE);
        return new ServerCall.Listener<>() {
            @Override
            public void onMessage(byte[] message) {
                view.receive(message);
            }

            @Override
            public void onHalfClose() {
                setup.service().answer(view, call::sendMessage, () -> call.close(Status.OK, new Metadata()));
            }

            @Override
            public void onCancel() {
                view.end("cancelled");
            }

            @Override
            public void onComplete() {
                view.end(View.COMPLETE);
            }
        };
    }

    @Override
    public int port() {
        return server.getPort();
    }

    @Override
    public Runnable post(int port, byte[] body, View view) {
        ClientCall<byte[], byte[]> call =
                channels.computeIfAbsent(port, this::connect).newCall(ECHO, CallOptions.DEFAULT);
        call.start(
                new ClientCall.Listener<>() {
                    @Override
                    public void onMessage(byte[] message) {
                        view.receive(message);
                    }

                    @Override
                    public void onClose(Status status, Metadata trailers) {
                        String cause = status.getCause() == null ? "" : " < " + View.describe(status.getCause());
                        view.end(status.isOk() ? View.COMPLETE : status.getCode() + cause);
                    }
                },
                new Metadata());
        call.request(Integer.MAX_VALUE);
        call.sendMessage(body);
        call.halfClose();
        return () -> call.cancel("no longer wanted", null);
    }

    @Override
    public void close() throws InterruptedException {
        for (ManagedChannel channel : channels.values()) {
            channel.shutdownNow().awaitTermination(30, TimeUnit.SECONDS);
        }
        server.shutdownNow().awaitTermination();
        group.shutdownGracefully(0, 5, TimeUnit.SECONDS).sync();
    }
}
