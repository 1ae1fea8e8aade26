package dev.biopair.proxy;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.expectEnd;
import static dev.biopair.proxy.Rig.expectReset;
import static dev.biopair.proxy.Rig.send;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.testkit.Await;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Tls;
import io.netty.bootstrap.ChannelInitializerExtension;
import io.netty.channel.epoll.Epoll;
import io.netty.handler.ssl.OpenSsl;
import java.io.File;
import java.io.IOException;
import java.net.ConnectException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.Execution;
import org.junit.jupiter.api.parallel.ExecutionMode;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The packaged jar, as a process. */
@Execution(ExecutionMode.CONCURRENT)
class JarIT extends RigTestBase {
    private static final String QUICK_START = "-XX:TieredStopAtLevel=1";

    @Test
    void printsItsVersionAndHelp() throws Exception {
        assertThat(jar("", "--version", Map.of()).awaitSuccess().strip())
                .isEqualTo("bio-proxy " + System.getProperty("proxy.version"));
        assertThat(jar("", "client --help", Map.of()).awaitSuccess()).contains("--server-name", "--idle-timeout");
    }

    @Test
    void targetsNameIsLookedUpAndGuardedAtEachDial() throws Exception {
        // With a hosts file, the JDK asks no name server.
        Path hosts = Files.writeString(rig.file("hosts"), "");
        Program proxy = jar(
                "-Djdk.net.hosts.file=hosts -Dsun.net.inetaddr.ttl=0",
                "server --listen 127.0.0.1:0 --cert cert.pem --key key.pem --target late.invalid:"
                        + rig.target.getLocalPort(),
                Map.of());
        int port = awaitPort(proxy);
        expectReset(rig.tls(rig.connect(port), Tls.V13));
        // Not loopback by the rule, though a dial that got past it would stay on this machine.
        Files.writeString(hosts, "0.0.0.0 late.invalid");
        expectReset(rig.tls(rig.connect(port), Tls.V13));
        rig.assertTargetNotDialled();
        Files.writeString(hosts, "127.0.0.1 late.invalid");
        assertServes(port);
        awaitOutput(proxy, "is not loopback");
        assertThat(proxy.output()).contains("warning: --target late.invalid", "cannot connect: --target late.invalid");
    }

    @Test
    void checkLoadsEverythingAndListensNowhere() throws Exception {
        String taken = "127.0.0.1:" + rig.target.getLocalPort();
        String line = "server --check --cert cert.pem --key key.pem --listen " + taken + " --target " + taken;
        assertThat(jar("", line, Map.of()).awaitSuccess()).hasLineCount(1).contains("are sound");
        rig.assertTargetNotDialled();
    }

    @Test
    void sighupReloadsAndDisturbsNoConnection() throws Exception {
        // A build under nohup passes an ignored SIGHUP down, and neither a JVM nor a shell can undo that.
        List<String> withSighup = List.of(Peers.program("perl"), "-e", "$SIG{HUP} = 'DEFAULT'; exec @ARGV");
        Program proxy = jar(withSighup, "", server("--key key.pem --reload-interval 0"), Map.of());
        int port = awaitPort(proxy);
        SSLSocket old = rig.tls(rig.connect(port), Tls.V13);
        Socket far = rig.accept();
        Identity renewed = Identity.CA.issue("localhost");
        renewed.writeKey(rig.key);
        renewed.writeCertificate(rig.certificate);
        rig.keep(Program.start(
                        rig.directory,
                        "sh",
                        "-c",
                        "kill -HUP " + proxy.process().pid()))
                .awaitSuccess();
        awaitOutput(proxy, "reloaded");
        assertThat(rig.tls(rig.connect(port), Tls.V13).getSession().getPeerCertificates())
                .containsExactly(renewed.certificate());
        send(old, "still here");
        expect(far, "still here");
    }

    @ParameterizedTest
    @ValueSource(strings = {"--framing none", "--no-tcnative --no-epoll"})
    void recoversFromAShortageOfDescriptors(String options) throws Exception {
        Program proxy = jar(
                List.of(Peers.program("prlimit"), "--nofile=128"), "", server("--key key.pem " + options), Map.of());
        int port = awaitPort(proxy);
        awaitOutput(proxy, "warning: the limit of 128 file descriptors");

        // Below what is open already, and before anything has been loaded on first use.
        rig.run("prlimit", "--nofile=3: --pid " + proxy.process().pid()).awaitSuccess();
        Socket waiting = rig.connect(port);
        awaitOutput(proxy, "cannot accept");
        rig.run("prlimit", "--nofile=128: --pid " + proxy.process().pid()).awaitSuccess();
        send(rig.tls(waiting, Tls.V13), "waited");
        expect(rig.accept(), "waited");

        List<Socket> crowd = new ArrayList<>();
        for (int i = 0; i < 150; i++) {
            crowd.add(rig.connect(port));
        }
        for (Socket socket : crowd) {
            socket.close();
        }
        assertServes(port);
        assertThat(proxy.errors()).isEmpty();
    }

    @Test
    void exitsWithAFailureWhenAnEventLoopDies() throws Exception {
        Path services = Files.createDirectories(rig.file("META-INF/services"));
        Files.writeString(services.resolve(ChannelInitializerExtension.class.getName()), DyingLoop.class.getName());
        String classPath = System.getProperty("proxy.jar") + File.pathSeparator + "." + File.pathSeparator
                + Path.of(DyingLoop.class
                        .getProtectionDomain()
                        .getCodeSource()
                        .getLocation()
                        .toURI());
        Stream<Object> java = Stream.of(Program.JAVA, QUICK_START, "-cp", classPath, DyingLoop.class.getName());
        Program proxy = rig.keep(Program.start(
                rig.directory,
                Stream.concat(java, Stream.of(rig.arguments(server("--key key.pem"))))
                        .toArray()));
        rig.tls(rig.connect(awaitPort(proxy)), Tls.V13);
        Rig.reset(rig.accept());
        assertThat(proxy.awaitExit()).isEqualTo(1);
        assertThat(proxy.output()).contains("warning from io.netty.", "on purpose", "an event loop has died");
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

    @Test
    void checkFailsIfTcnativeIsAskedForAndDoesNotLoad() throws Exception {
        Program check =
                jar("-Dio.netty.handler.ssl.noOpenSsl=true", server("--key key.pem --tcnative --check"), Map.of());
        assertThat(check.awaitExit()).isEqualTo(1);
        assertThat(check.errors()).contains("tcnative did not load");
    }

    @Test
    void passwordThatTheLocaleCannotDecodeIsRefused() throws Exception {
        List<String> withUmlaut =
                List.of("sh", "-c", "BIO_PROXY_KEY_PASSWORD=$(printf 'M\\303\\274ller') exec \"$@\"", "sh");
        Program check = jar(withUmlaut, "", server("--key key.pem --check"), Map.of("LC_ALL", "C"));
        assertThat(check.awaitExit()).isEqualTo(1);
        assertThat(check.errors()).contains("LC_ALL=C.UTF-8").doesNotContain("ller");
    }

    @Test
    void jdksEngineTakesANameWithAnUnderscore() throws Exception {
        Program proxy = jar("", server("--key key.pem --cacert ca.pem"), Map.of());
        Pki.write(rig.file("me.pem"), Identity.CLIENT);
        rig.run("openssl", "s_client -ign_eof -cert me.pem -servername redis_1 -connect 127.0.0.1:" + awaitPort(proxy));
        rig.accept().close();
        awaitOutput(proxy, "sni=\"redis_1\"");
    }

    private String server(String options) {
        return "server --listen 127.0.0.1:0 --cert cert.pem --target 127.0.0.1:" + rig.target.getLocalPort() + " "
                + options;
    }

    private Program jar(String jvmOptions, String line, Map<String, String> environment) throws IOException {
        return jar(List.of(), jvmOptions, line, environment);
    }

    private Program jar(List<String> launcher, String jvmOptions, String line, Map<String, String> environment)
            throws IOException {
        List<Object> command = new ArrayList<>(launcher);
        command.addAll(List.of(Program.JAVA, QUICK_START));
        Stream.of(jvmOptions.split(" ")).filter(option -> !option.isEmpty()).forEach(command::add);
        command.addAll(List.of("-jar", System.getProperty("proxy.jar")));
        command.addAll(List.of(rig.arguments(line)));
        return rig.keep(Program.start(rig.directory, environment, command.toArray()));
    }

    private void assertServes(int port) throws IOException {
        send(rig.tls(rig.connect(port), Tls.V13), "hello");
        expect(rig.accept(), "hello");
    }

    private static void awaitOutput(Program proxy, String part) throws InterruptedException {
        Await.until("the output has " + part, () -> proxy.output().contains(part));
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
