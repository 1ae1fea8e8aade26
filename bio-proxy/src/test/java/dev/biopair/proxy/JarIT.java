package dev.biopair.proxy;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.expectEnd;
import static dev.biopair.proxy.Rig.expectReset;
import static dev.biopair.proxy.Rig.send;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.testkit.Await;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Tls;
import io.netty.channel.epoll.Epoll;
import io.netty.handler.ssl.OpenSsl;
import java.io.IOException;
import java.net.ConnectException;
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;

/** The packaged jar, as a process. */
class JarIT extends RigTestBase {
    @Test
    void printsItsVersionAndHelp() throws Exception {
        assertThat(jar("", "--version", Map.of()).awaitSuccess().strip())
                .isEqualTo("bio-proxy " + System.getProperty("proxy.version"));
        assertThat(jar("", "client --help", Map.of()).awaitSuccess()).contains("--server-name", "--idle-timeout");
    }

    @Test
    void servesAnEncryptedKeyAndDrainsOnSigterm() throws Exception {
        Map<String, String> environment = Map.of("SECRET", "open sesame");
        rig.keep(Program.start(
                        rig.directory,
                        environment,
                        Peers.program("openssl"),
                        "pkcs8",
                        "-topk8",
                        "-in",
                        "key.pem",
                        "-out",
                        "locked.pem",
                        "-passout",
                        "env:SECRET"))
                .awaitSuccess();
        Program proxy = jar("", server("--key locked.pem --key-password-env SECRET"), environment);
        int port = awaitPort(proxy);
        assertThat(proxy.output())
                .contains("engine " + (OpenSsl.isAvailable() ? "tcnative" : "jdk"))
                .contains("transport " + (Epoll.isAvailable() ? "epoll" : "nio"));
        SSLSocket tls = rig.tls(rig.connect(port), Tls.V13);
        Socket far = rig.accept();

        proxy.process().destroy();
        Await.until("it drains", () -> proxy.output().contains("draining 1 "));
        assertThatThrownBy(() -> rig.connect(port)).isInstanceOf(ConnectException.class);
        send(far, "last words");
        far.close();
        expect(tls, "last words");
        expectEnd(tls);
        tls.close();
        assertThat(proxy.awaitSuccess()).containsOnlyOnce("end=clean");
        assertThat(proxy.errors()).isEmpty();
    }

    @Test
    void fallsBackWithoutNativeCodeAndCutsWhatOutlastsTheDrain() throws Exception {
        Program proxy = jar(
                "-Dio.netty.transport.noNative=true -Dio.netty.handler.ssl.noOpenSsl=true",
                server("--key key.pem --drain-timeout 100ms"),
                Map.of());
        SSLSocket tls = rig.tls(rig.connect(awaitPort(proxy)), Tls.V13);
        Socket far = rig.accept();
        send(tls, "hello");
        expect(far, "hello");
        proxy.process().destroy();
        expectReset(far);
        expectReset(tls);
        assertThat(proxy.awaitSuccess()).contains("engine jdk, transport nio", "drain timeout");
        assertThat(proxy.errors()).isEmpty();
    }

    @Test
    void killedProxyIsACutOnBothSides() throws Exception {
        Program proxy = jar("", server("--key key.pem"), Map.of());
        SSLSocket tls = rig.tls(rig.connect(awaitPort(proxy)), Tls.V13);
        Socket far = rig.accept();
        send(tls, "hello");
        expect(far, "hello");
        proxy.close();
        expectReset(far);
        expectReset(tls);
    }

    private String server(String options) {
        return "server --listen 127.0.0.1:0 --cert cert.pem --target 127.0.0.1:" + rig.target.getLocalPort() + " "
                + options;
    }

    private Program jar(String jvmOptions, String line, Map<String, String> environment) throws IOException {
        List<Object> command = new ArrayList<>();
        command.add(Program.JAVA);
        Stream.of(jvmOptions.split(" ")).filter(option -> !option.isEmpty()).forEach(command::add);
        command.addAll(List.of("-jar", System.getProperty("proxy.jar")));
        command.addAll(List.of(rig.arguments(line)));
        return rig.keep(Program.start(rig.directory, environment, command.toArray()));
    }

    private static int awaitPort(Program proxy) throws InterruptedException {
        Await.until(
                "it listens",
                () -> proxy.output().contains("transport") || !proxy.process().isAlive());
        Matcher port = Pattern.compile("listening on 127\\.0\\.0\\.1:(\\d+)").matcher(proxy.output());
        assertThat(port.find()).as(proxy::errors).isTrue();
        return Integer.parseInt(port.group(1));
    }
}
