package dev.biopair.examples.demo;

import dev.biopair.netty.BioPairHandler;
import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.TrustManagerFactory;

/** A client and a server on loopback, with TLS inside a length framing, and a trace of what they exchange. */
public final class Demo {
    private static final String HOST = "localhost";
    private static final String MESSAGE = "Hello through a BIO pair!";
    private static final long TIMEOUT_SECONDS = 30;

    private final SslContext serverContext;
    private final SslContext clientContext;

    private Demo(Path keyStoreFile, char[] password) throws IOException, GeneralSecurityException {
        KeyStore store = KeyStore.getInstance(keyStoreFile.toFile(), password);
        KeyManagerFactory keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        keys.init(store, password);
        TrustManagerFactory trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        trust.init(store);
        serverContext =
                SslContextBuilder.forServer(keys).sslProvider(SslProvider.JDK).build();
        clientContext = SslContextBuilder.forClient()
                .trustManager(trust)
                .sslProvider(SslProvider.JDK)
                .build();
    }

    /**
     * Runs the exchange, and exits with 1 if any part of it fails.
     *
     * @param args a key store with a certificate for localhost, and its password
     */
    public static void main(String[] args) {
        if (args.length != 2) {
            System.err.println("usage: Demo KEY_STORE PASSWORD");
            System.exit(2);
        }
        try {
            new Demo(Path.of(args[0]), args[1].toCharArray()).run();
        } catch (Exception e) {
            System.err.println("The demo failed: " + (e instanceof ExecutionException ? e.getCause() : e));
            System.exit(1);
        }
    }

    private void run() throws InterruptedException, ExecutionException, TimeoutException {
        System.out.println("Each side: socket <-> LengthFrameCodec <-> BioPairHandler <-> application\n");
        // One thread runs both sides, so the trace is in the order in which things happened.
        EventLoopGroup group = new MultiThreadIoEventLoopGroup(1, NioIoHandler.newFactory());
        try {
            Side server =
                    new Side("server", BioPairHandler.tlsServer(serverContext).build(), null);
            InetSocketAddress address = listen(group, server);
            BioPairHandler clientTls = BioPairHandler.tlsClient(clientContext, HOST, address.getPort())
                    .build();
            Side client = new Side("client", clientTls, MESSAGE);
            new Bootstrap()
                    .group(group)
                    .channel(NioSocketChannel.class)
                    .handler(client.initializer())
                    .connect(address)
                    .sync();
            client.ended().get(TIMEOUT_SECONDS, TimeUnit.SECONDS);
            server.ended().get(TIMEOUT_SECONDS, TimeUnit.SECONDS);
            if (!client.received().equals(MESSAGE)) {
                throw new IllegalStateException("the echo differs from the message");
            }
        } finally {
            group.shutdownGracefully(0, TIMEOUT_SECONDS, TimeUnit.SECONDS).sync();
        }
        System.out.println("\nThe echo matched, no wait began with output unflushed, and both sides closed cleanly.");
    }

    private static InetSocketAddress listen(EventLoopGroup group, Side server) throws InterruptedException {
        return (InetSocketAddress) new ServerBootstrap()
                .group(group)
                .channel(NioServerSocketChannel.class)
                .childHandler(server.initializer())
                .bind(InetAddress.getLoopbackAddress(), 0)
                .sync()
                .channel()
                .localAddress();
    }
}
