package dev.biopair.proxy;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.proxy.cli.Deployment;
import dev.biopair.proxy.cli.ProxyCommand;
import dev.biopair.proxy.net.Address;
import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Ports;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Tls;
import io.netty.handler.ssl.JdkSslContext;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.ref.Reference;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Deque;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import picocli.CommandLine;

/** Proxies in this JVM, a target socket for them, and clients, all on loopback. They end with the test. */
public final class Rig implements AutoCloseable {
    public static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();
    private static final int TIMEOUT_MILLIS = 30_000;

    public final Path directory;
    public final Path certificate;
    public final Path key;
    public final Path authority;
    public final ServerSocket target;
    private final Deque<AutoCloseable> opened = new ConcurrentLinkedDeque<>();
    private final ExecutorService threads = Executors.newCachedThreadPool();

    /** A proxy with what it has logged. */
    public record Running(Deployment proxy, List<String> lines) {
        public int port() {
            return ((Address) proxy.address()).port();
        }

        /** The lines of the connections that have ended. */
        public List<String> connections() {
            return lines.stream().filter(line -> line.contains(" client=")).toList();
        }

        /** The line of the connection that was the given one to end, counting from 1. */
        public String awaitConnection(int number) throws InterruptedException {
            Await.until(number + " connections have ended", () -> connections().size() >= number);
            return connections().get(number - 1);
        }

        public int statusPort() {
            return ((Address) proxy.statusAddress()).port();
        }

        /** The status port's whole answer. */
        public String get(String path) {
            try (Socket socket = new Socket(LOOPBACK, statusPort())) {
                socket.setSoTimeout(TIMEOUT_MILLIS);
                send(socket, "GET " + path + " HTTP/1.1\r\n\r\n");
                socket.shutdownOutput();
                return new String(socket.getInputStream().readAllBytes(), ISO_8859_1);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }

        public double metric(String series) {
            Matcher value = Pattern.compile("\nbio_proxy_" + Pattern.quote(series) + " (\\S+)")
                    .matcher(get("/metrics"));
            assertThat(value.find()).as(series).isTrue();
            return Double.parseDouble(value.group(1));
        }

        public void awaitMetric(String series, double atLeast) throws InterruptedException {
            Await.until(series + " reaches " + atLeast, () -> metric(series) >= atLeast);
        }

        public void drainInBackground() throws InterruptedException {
            new Thread(() -> proxy.drain(Duration.ofMillis(TIMEOUT_MILLIS))).start();
            awaitLine("draining");
        }

        public String awaitLine(String part) throws InterruptedException {
            try {
                Await.until("the log has " + part, () -> lines.stream().anyMatch(line -> line.contains(part)));
            } catch (AssertionError e) {
                throw new AssertionError("no " + part + " in " + lines, e);
            }
            return lines.stream()
                    .filter(line -> line.contains(part))
                    .findFirst()
                    .orElseThrow();
        }
    }

    Rig(Path directory) throws Exception {
        this.directory = directory;
        certificate = Identity.SERVER.writeCertificate(directory.resolve("cert.pem"));
        key = Identity.SERVER.writeKey(directory.resolve("key.pem"));
        authority = Identity.CA.writeCertificate(directory.resolve("ca.pem"));
        target = keep(new ServerSocket());
        target.setReceiveBufferSize(64 * 1024);
        target.bind(new InetSocketAddress(LOOPBACK, 0));
        target.setSoTimeout(TIMEOUT_MILLIS);
    }

    /** Splits at spaces, and gives a file's bare name its directory. */
    public String[] arguments(String line) {
        return Stream.of(line.strip().split(" +"))
                .map(word -> word.matches("[\\w-]+\\.(pem|txt)")
                        ? directory.resolve(word).toString()
                        : word)
                .toArray(String[]::new);
    }

    public Path file(String name) {
        return directory.resolve(name);
    }

    /** Starts an outside program in the test's directory. */
    public Program run(String program, String line) throws IOException {
        Stream<String> command = Stream.concat(Stream.of(Peers.program(program)), Stream.of(arguments(line)));
        return keep(Program.start(directory, command.toArray()));
    }

    public String openssl(String line) throws IOException, InterruptedException {
        return run("openssl", line).awaitSuccess();
    }

    /** It goes on until the proxy ends the connection. */
    public Program openSslClient(Running server, String options) throws IOException {
        return run("openssl", "s_client -ign_eof -connect 127.0.0.1:" + server.port() + " " + options);
    }

    /** Has OpenSSL's client exchange a few bytes with the target, and returns what it printed. */
    public String exchange(Running server, String options) throws IOException, InterruptedException {
        Program client = openSslClient(server, options);
        client.stdin().write("ping".getBytes(ISO_8859_1));
        client.stdin().flush();
        try (Socket far = accept()) {
            expect(far, "ping");
            send(far, "pong!");
        } catch (SocketTimeoutException e) {
            throw new AssertionError(options + ": " + server.lines() + client.errors(), e);
        }
        String output = client.awaitSuccess();
        assertThat(output).contains("pong!");
        return output;
    }

    /** Returns its port. */
    public int openSslServer(String options) throws IOException, InterruptedException {
        int port = Ports.reserve();
        awaitListening(run("openssl", "s_server -accept 127.0.0.1:" + port + " " + options), port);
        return port;
    }

    public void awaitListening(Program program, int port) throws InterruptedException {
        Await.until("it listens", () -> {
            assertThat(program.process().isAlive()).as(program::errors).isTrue();
            try (Socket probe = new Socket(LOOPBACK, port)) {
                return probe.isConnected();
            } catch (IOException notYet) {
                return false;
            }
        });
    }

    public Running start(String line) throws SetupException {
        CommandLine.ParseResult parsed = Main.commandLine().parseArgs(arguments(line));
        List<String> lines = new CopyOnWriteArrayList<>();
        Log log = keep(new Log(((Consumer<String>) lines::add).andThen(System.out::println)));
        Deployment proxy = ((ProxyCommand) parsed.subcommand().commandSpec().userObject()).start(log);
        keep(() -> proxy.drain(Duration.ofMillis(1)));
        proxy.open();
        return new Running(proxy, lines);
    }

    public Running server(String options) throws SetupException {
        return server(target.getLocalPort(), options);
    }

    public Running server(int targetPort, String options) throws SetupException {
        return start("server --listen 127.0.0.1:0 --cert cert.pem --key key.pem --target 127.0.0.1:" + targetPort + " "
                + options);
    }

    public Running client(int targetPort, String options) throws SetupException {
        return start("client --listen 127.0.0.1:0 --cacert ca.pem --target 127.0.0.1:" + targetPort + " " + options);
    }

    public Socket connect(int port) throws IOException {
        Socket socket = keep(new Socket());
        socket.setReceiveBufferSize(64 * 1024);
        socket.connect(new InetSocketAddress(LOOPBACK, port));
        socket.setSoTimeout(TIMEOUT_MILLIS);
        return socket;
    }

    public Socket accept() throws IOException {
        Socket socket = keep(target.accept());
        socket.setSoTimeout(TIMEOUT_MILLIS);
        return socket;
    }

    /** Shows that nothing has been dialled: a connection made now is the first in the target's queue. */
    public void assertTargetNotDialled() throws IOException {
        Socket marker = connect(target.getLocalPort());
        assertThat(accept().getPort()).isEqualTo(marker.getLocalPort());
    }

    /** TLS over a socket that stays open when TLS ends. */
    public SSLSocket tls(Socket socket, String protocol, String... alpn) throws IOException {
        SSLContext context = ((JdkSslContext) Tls.JDK13.client()).context();
        SSLSocket tls =
                (SSLSocket) context.getSocketFactory().createSocket(socket, "localhost", socket.getPort(), false);
        SSLParameters parameters = tls.getSSLParameters();
        parameters.setProtocols(new String[] {protocol});
        parameters.setApplicationProtocols(alpn);
        parameters.setServerNames(List.of(new SNIHostName("localhost")));
        tls.setSSLParameters(parameters);
        // On JDK 17 a finalizer sends close_notify, so a socket that a test lets go of must stay reachable.
        keep(() -> Reference.reachabilityFence(tls));
        tls.startHandshake();
        return tls;
    }

    /** The server's side of TLS, over a socket that stays open when TLS ends. */
    public SSLSocket tlsServer(Socket socket) throws IOException {
        SSLContext context = ((JdkSslContext) Tls.JDK13.server()).context();
        SSLSocket tls = (SSLSocket) context.getSocketFactory().createSocket(socket, null, false);
        keep(() -> Reference.reachabilityFence(tls));
        return tls;
    }

    public static void send(Socket socket, String text) throws IOException {
        socket.getOutputStream().write(text.getBytes(ISO_8859_1));
    }

    public static void expect(Socket socket, String text) throws IOException {
        assertThat(new String(socket.getInputStream().readNBytes(text.length()), ISO_8859_1))
                .isEqualTo(text);
    }

    public static void expectEnd(Socket socket) throws IOException {
        assertThat(socket.getInputStream().read()).isEqualTo(-1);
    }

    public static void expectReset(Socket socket) {
        assertThatThrownBy(() -> socket.getInputStream().read()).hasMessageContaining("reset");
    }

    public static void reset(Socket socket) throws IOException {
        socket.setSoLinger(true, 0);
        socket.close();
    }

    public static byte[] payload(int length) {
        byte[] bytes = new byte[length];
        new Random(length).nextBytes(bytes);
        return bytes;
    }

    public Future<?> sendAndEnd(Socket socket, byte[] data) {
        return background(() -> {
            socket.getOutputStream().write(data);
            socket.shutdownOutput();
            return null;
        });
    }

    public <T> Future<T> background(Callable<T> work) {
        return threads.submit(work);
    }

    public <T extends AutoCloseable> T keep(T resource) {
        opened.push(resource);
        return resource;
    }

    @Override
    public void close() throws Exception {
        for (AutoCloseable resource : opened) {
            resource.close();
        }
        threads.shutdownNow();
    }
}
