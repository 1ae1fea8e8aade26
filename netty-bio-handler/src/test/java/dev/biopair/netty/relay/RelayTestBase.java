package dev.biopair.netty.relay;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Tls;
import io.netty.bootstrap.Bootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.ssl.JdkSslContext;
import io.netty.handler.ssl.SslContext;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A relay on NIO between the JDK's blocking sockets, whose every byte and ending a test controls. */
abstract class RelayTestBase {
    static final SslContext SERVER = Tls.JDK13.server();
    private static final int PATIENCE_MILLIS = 20_000;

    @RegisterExtension
    final Loopback loopback = new Loopback();

    /** Also keeps each SSLSocket from its finalizer, which would send close_notify. */
    private final List<Socket> sockets = new ArrayList<>();

    ServerSocket listening;
    Bootstrap target;

    @BeforeEach
    void listenAsTheTarget() throws IOException {
        listening = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
        listening.setSoTimeout(PATIENCE_MILLIS);
        target = new Bootstrap().channel(NioSocketChannel.class).remoteAddress(listening.getLocalSocketAddress());
    }

    @AfterEach
    void closeSockets() throws IOException {
        listening.close();
        for (Socket socket : sockets) {
            if (!(socket instanceof SSLSocket)) {
                socket.close();
            }
        }
    }

    static BioPairHandler tlsServer() {
        return BioPairHandler.tlsServer(SERVER).build();
    }

    static ChannelHandler initializer(Consumer<Channel> setUp) {
        return new ChannelInitializer<>() {
            @Override
            protected void initChannel(Channel channel) {
                setUp.accept(channel);
            }
        };
    }

    /** Connects to a server whose one connection has these handlers. */
    Socket connect(ChannelHandler... handlers) throws IOException {
        return connect(loopback.listen(channel -> channel.pipeline().addLast(handlers)));
    }

    Socket connect(int port) throws IOException {
        return keep(new Socket(Loopback.HOST, port));
    }

    /** Connects to a server that resets at once, which may be before the connect has returned. */
    void connectInVain(ChannelHandler... handlers) throws IOException {
        try {
            expectReset(connect(handlers));
        } catch (SocketException early) {
            assertThat(early).hasMessageContaining("reset");
        }
    }

    Socket accept() throws IOException {
        return keep(listening.accept());
    }

    /** A connection that is made now is the first that the target sees. */
    void assertNotDialled() throws IOException {
        int marker = connect(listening.getLocalPort()).getLocalPort();
        assertThat(accept().getPort()).isEqualTo(marker);
    }

    SSLSocket shakeHands(Socket socket) throws IOException {
        return shakeHands(socket, Tls.JDK13, "localhost");
    }

    /** The socket stays open when TLS ends. */
    SSLSocket shakeHands(Socket socket, Tls version, String serverName) throws IOException {
        SSLSocket tls = (SSLSocket) ((JdkSslContext) version.client())
                .context()
                .getSocketFactory()
                .createSocket(socket, "localhost", socket.getPort(), false);
        SSLParameters parameters = tls.getSSLParameters();
        parameters.setProtocols(new String[] {version.protocol()});
        parameters.setServerNames(List.of(new SNIHostName(serverName)));
        tls.setSSLParameters(parameters);
        keep(tls).startHandshake();
        return tls;
    }

    SSLSocket shakeHandsAsServer(Socket socket) throws IOException {
        SSLSocket tls = (SSLSocket)
                ((JdkSslContext) SERVER).context().getSocketFactory().createSocket(socket, null, false);
        keep(tls).startHandshake();
        return tls;
    }

    static RelayOutcome outcomeOf(Relay relay) throws Exception {
        return relay.outcome().get(PATIENCE_MILLIS, TimeUnit.MILLISECONDS);
    }

    static void send(Socket socket, String text) throws IOException {
        socket.getOutputStream().write(text.getBytes(ISO_8859_1));
    }

    static void expect(Socket socket, String text) throws IOException {
        assertThat(new String(socket.getInputStream().readNBytes(text.length()), ISO_8859_1))
                .isEqualTo(text);
    }

    static void expectEnd(Socket socket) throws IOException {
        assertThat(socket.getInputStream().read()).isEqualTo(-1);
    }

    static void expectReset(Socket socket) {
        assertThatThrownBy(() -> socket.getInputStream().read()).hasMessageContaining("reset");
    }

    static void reset(Socket socket) throws IOException {
        socket.setSoLinger(true, 0);
        socket.close();
    }

    private <T extends Socket> T keep(T socket) throws IOException {
        socket.setSoTimeout(PATIENCE_MILLIS);
        sockets.add(socket);
        return socket;
    }
}
