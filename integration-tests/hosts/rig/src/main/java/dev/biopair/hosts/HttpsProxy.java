package dev.biopair.hosts;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.biopair.netty.BioPairHandler;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.Socket;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLSocketFactory;

/** A proxy on blocking sockets that is reached over TLS 1.3, and tunnels to loopback. */
public final class HttpsProxy implements AutoCloseable {
    private final Listener listener = new Listener();

    public HttpsProxy() throws IOException {
        SSLSocketFactory tls = BlockingServer.socketFactory();
        listener.start(plain -> {
            Socket client = tls.createSocket(plain, null, false);
            InputStream in = client.getInputStream();
            StringBuilder head = new StringBuilder();
            while (head.indexOf("\r\n\r\n") < 0 && head.length() < 4096) {
                head.append((char) in.read());
            }
            int port = Integer.parseInt(head.toString().replaceFirst("(?s)CONNECT \\S+:(\\d+) .*", "$1"));
            Socket origin = listener.own(new Socket(InetAddress.getLoopbackAddress(), port));
            client.getOutputStream().write("HTTP/1.1 200 OK\r\n\r\n".getBytes(US_ASCII));
            Listener.inBackground(() -> origin.getInputStream().transferTo(client.getOutputStream()));
            in.transferTo(origin.getOutputStream());
        });
    }

    /** Posts to a port through the proxy at another, with takeOver given these options, and throws if that fails. */
    public interface Client {
        void post(int proxyPort, int originPort, Consumer<BioPairHandler.Builder> options) throws Exception;
    }

    /** Checks that a demand for TLS 1.3 is made of the origin too, before any request reaches it. */
    public static void assertBothLayersAreChecked(Client client) throws IOException {
        for (String protocol : List.of("TLSv1.3", "TLSv1.2")) {
            List<String> checked = new CopyOnWriteArrayList<>();
            AtomicInteger requests = new AtomicInteger();
            try (HttpsProxy proxy = new HttpsProxy();
                    BlockingServer origin = new BlockingServer(protocol, (request, out) -> {
                        requests.incrementAndGet();
                        out.write(BlockingServer.head(0));
                    })) {
                Throwable failure = catchThrowable(() -> client.post(
                        proxy.listener.port(),
                        origin.port(),
                        builder -> builder.sessionCheck(engine -> {
                            checked.add(engine.getSession().getProtocol());
                            if (!engine.getSession().getProtocol().equals("TLSv1.3")) {
                                throw new SSLException("too old");
                            }
                        })));
                boolean accepted = protocol.equals("TLSv1.3");
                assertThat(checked).as("after %s", failure).startsWith("TLSv1.3", protocol);
                assertThat(failure == null).as("%s", failure).isEqualTo(accepted);
                assertThat(requests).hasValue(accepted ? 1 : 0);
            }
        }
    }

    @Override
    public void close() throws IOException {
        listener.close();
    }
}
