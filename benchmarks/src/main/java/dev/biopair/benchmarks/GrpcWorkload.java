package dev.biopair.benchmarks;

import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Tls;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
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
import io.netty.channel.ServerChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.handler.ssl.SslProvider;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** Unary calls of 100 bytes each way, 64 at a time on one connection, to a gRPC server on tcnative with its default executor. */
final class GrpcWorkload implements Workload {
    private static final int CONCURRENT = 64;
    private static final byte[] MESSAGE = new byte[100];
    private static final MethodDescriptor<byte[], byte[]> ECHO = MethodDescriptor.newBuilder(new Bytes(), new Bytes())
            .setType(MethodDescriptor.MethodType.UNARY)
            .setFullMethodName("bench/Echo")
            .build();

    private final Stack stack;
    private final int requests;
    private final EventLoopGroup loop = LoopTime.newMeasuredLoop();
    private final CompletableFuture<Channel> accepted = new CompletableFuture<>();
    private final Semaphore free = new Semaphore(CONCURRENT);
    private final Server server;
    private final ManagedChannel client;

    GrpcWorkload(Stack stack, int requests) throws IOException {
        this.stack = stack;
        this.requests = requests;
        Tls tls = new Tls(Engine.TCNATIVE, Tls.V13);
        server = NettyServerBuilder.forAddress(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0))
                .bossEventLoopGroup(loop)
                .workerEventLoopGroup(loop)
                .channelFactory(this::newListener)
                .sslContext(GrpcSslContexts.configure(tls.serverBuilder(Identity.SERVER), SslProvider.OPENSSL)
                        .build())
                .addService(ServerServiceDefinition.builder("bench")
                        .addMethod(ECHO, (call, headers) -> echo(call))
                        .build())
                .build()
                .start();
        client = NettyChannelBuilder.forAddress(
                        new InetSocketAddress(InetAddress.getLoopbackAddress(), server.getPort()))
                .sslContext(GrpcSslContexts.configure(tls.clientBuilder(), SslProvider.OPENSSL)
                        .build())
                .directExecutor()
                .build();
    }

    private ServerChannel newListener() {
        ServerChannel listener = new NioServerSocketChannel();
        listener.pipeline().addLast(new ChannelInboundHandlerAdapter() {
            @Override
            public void channelRead(ChannelHandlerContext ctx, Object child) {
                stack.applyTo((Channel) child);
                accepted.complete((Channel) child);
                ctx.fireChannelRead(child);
            }
        });
        return listener;
    }

    private static ServerCall.Listener<byte[]> echo(ServerCall<byte[], byte[]> call) {
        call.request(1);
        return new ServerCall.Listener<>() {
            @Override
            public void onMessage(byte[] message) {
                call.sendHeaders(new Metadata());
                call.sendMessage(message);
                call.close(Status.OK, new Metadata());
            }
        };
    }

    /** A call that fails keeps its permit, so the operation then throws. */
    @Override
    public void run() throws InterruptedException {
        for (int i = 0; i < requests; i++) {
            await(1);
            ClientCall<byte[], byte[]> call = client.newCall(ECHO, CallOptions.DEFAULT);
            call.start(
                    new ClientCall.Listener<>() {
                        @Override
                        public void onClose(Status status, Metadata trailers) {
                            free.release(status.isOk() ? 1 : 0);
                        }
                    },
                    new Metadata());
            call.request(1);
            call.sendMessage(MESSAGE);
            call.halfClose();
        }
        await(CONCURRENT);
        free.release(CONCURRENT);
    }

    private void await(int calls) throws InterruptedException {
        if (!free.tryAcquire(calls, 30, TimeUnit.SECONDS)) {
            throw new IllegalStateException("not all calls succeeded");
        }
    }

    @Override
    public void finish() {
        stack.check(accepted.join());
        client.shutdownNow();
        server.shutdownNow();
        loop.shutdownGracefully(0, 1, TimeUnit.SECONDS).syncUninterruptibly();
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
