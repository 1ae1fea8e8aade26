package dev.biopair.hosts;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.biopair.testkit.Identity;
import io.netty.handler.ssl.JdkSslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.util.concurrent.atomic.AtomicInteger;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.SSLSocketFactory;

/** An HTTP/1.1 server on blocking sockets. It reads nothing after a request's head, so it misses a close_notify. */
public final class BlockingServer implements AutoCloseable {
    /** Answers the requests, which are numbered from 0. The connection stays open afterwards. */
    public interface Answers {
        void write(int request, OutputStream out) throws IOException;
    }

    private final Listener listener = new Listener();

    static SSLSocketFactory socketFactory() throws IOException {
        return ((JdkSslContext) SslContextBuilder.forServer(Identity.SERVER.key(), Identity.SERVER.certificate())
                        .sslProvider(SslProvider.JDK)
                        .build())
                .context()
                .getSocketFactory();
    }

    public BlockingServer(Answers answers) throws IOException {
        this("TLSv1.3", answers);
    }

    BlockingServer(String protocol, Answers answers) throws IOException {
        SSLSocketFactory tls = socketFactory();
        AtomicInteger requests = new AtomicInteger();
        listener.start(plain -> {
            SSLSocket socket = (SSLSocket) tls.createSocket(plain, null, false);
            socket.setEnabledProtocols(new String[] {protocol});
            BufferedReader in = new BufferedReader(new InputStreamReader(socket.getInputStream(), US_ASCII));
            for (String line = in.readLine(); line != null; line = in.readLine()) {
                if (line.isEmpty()) {
                    answers.write(requests.getAndIncrement(), socket.getOutputStream());
                    return;
                }
            }
        });
    }

    /** The head of a response with a body of that length. */
    public static byte[] head(long length) {
        return ("HTTP/1.1 200 OK\r\nContent-Length: " + length + "\r\n\r\n").getBytes(US_ASCII);
    }

    public int port() {
        return listener.port();
    }

    @Override
    public void close() throws IOException {
        listener.close();
    }
}
