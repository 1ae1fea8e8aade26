package dev.biopair.proxy.keys;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.send;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.proxy.relay.Framing;
import dev.biopair.proxy.relay.ServerRole;
import dev.biopair.proxy.report.Log;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Tls;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.util.ReferenceCounted;
import java.io.IOException;
import java.math.BigInteger;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.security.cert.Certificate;
import java.security.cert.X509Certificate;
import java.util.Date;
import java.util.List;
import javax.net.ssl.SSLSocket;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ReloadTest extends RigTestBase {
    private static final Identity RENEWED = Identity.CA.issue("localhost");

    @ParameterizedTest
    @ValueSource(strings = {"--framing none", "--no-tcnative"})
    void keyAndCertificateMayChangeOneAfterTheOther(String options) throws Exception {
        Rig.Running server = rig.server("--reload-interval 20ms " + options);
        SSLSocket old = rig.tls(rig.connect(server.port()), Tls.V13);
        Socket far = rig.accept();

        RENEWED.writeKey(rig.key);
        assertThat(server.awaitLine("does not match")).contains("keeping the old");
        assertThat(served(server)).isEqualTo(Identity.SERVER.certificate());

        RENEWED.writeCertificate(rig.certificate);
        server.awaitLine("reloaded");
        assertThat(served(server)).isEqualTo(RENEWED.certificate());
        send(old, "still here");
        expect(far, "still here");
    }

    @Test
    void swappedLinkIsNoticedThoughTheTimesAreTheSame() throws Exception {
        Path first = Files.createDirectory(rig.directory.resolve("first"));
        Path second = Files.createDirectory(rig.directory.resolve("second"));
        RENEWED.writeCertificate(second.resolve("cert.pem"));
        RENEWED.writeKey(second.resolve("key.pem"));
        Path live = Files.createSymbolicLink(rig.directory.resolve("live"), first);
        for (Path file : List.of(rig.certificate, rig.key)) {
            Path moved = Files.move(file, first.resolve(file.getFileName()));
            Files.setLastModifiedTime(second.resolve(file.getFileName()), Files.getLastModifiedTime(moved));
            Files.createSymbolicLink(file, live.resolve(file.getFileName()));
        }
        Rig.Running server = rig.server("--reload-interval 20ms");

        Files.move(
                Files.createSymbolicLink(rig.directory.resolve("next"), second), live, StandardCopyOption.ATOMIC_MOVE);
        server.awaitLine("reloaded");
        assertThat(served(server)).isEqualTo(RENEWED.certificate());
    }

    @Test
    void missingAndHalfWrittenFilesKeepTheOldCertificate() throws Exception {
        Rig.Running server = rig.server("--reload-interval 20ms");
        String pem = Files.readString(rig.certificate);
        Files.delete(rig.certificate);
        server.awaitLine("no such file");
        Files.writeString(rig.certificate, pem + pem.substring(0, 100));
        server.awaitLine("no END line");
        assertThat(served(server)).isEqualTo(Identity.SERVER.certificate());
    }

    @Test
    void expiredCertificateDoesNotReplaceAValidOne() throws Exception {
        Rig.Running server = rig.server("--reload-interval 20ms");
        X509Certificate valid = Identity.SERVER.certificate();
        X509CertificateHolder expired = new JcaX509v3CertificateBuilder(
                        Identity.CA.certificate(),
                        BigInteger.ONE,
                        new Date(0),
                        new Date(1000),
                        valid.getSubjectX500Principal(),
                        valid.getPublicKey())
                .build(new JcaContentSignerBuilder("SHA256withECDSA").build(Identity.CA.key()));
        Files.write(rig.certificate, expired.getEncoded());
        server.awaitLine("has expired");
        assertThat(served(server)).isEqualTo(valid);
    }

    @Test
    void pipeIsReadOnlyOnce() throws Exception {
        Path pipe = rig.directory.resolve("password.txt");
        rig.keep(Program.start(rig.directory, Peers.program("mkfifo"), pipe)).awaitSuccess();
        rig.background(() -> Files.writeString(pipe, "secret"));
        Rig.Running server = rig.server("--reload-interval 20ms --key-password-file password.txt");
        RENEWED.writeKey(rig.key);
        RENEWED.writeCertificate(rig.certificate);
        server.awaitLine("reloaded");
        assertThat(served(server)).isEqualTo(RENEWED.certificate());
    }

    @Test
    void nativeContextIsReleasedWithItsLastEngine() throws Exception {
        TlsFiles files =
                new TlsFiles(List.of(rig.certificate), List.of(rig.key), null, List.of(), new Password(null, ""));
        TlsPolicy policy = new TlsPolicy(
                null, List.of(), TlsVersion.V1_2, Ciphers.DEFAULT, AllowedNames.ALL, TlsPolicy.Tcnative.ALWAYS);
        Contexts contexts = rig.keep(new Contexts(files, policy, rig.keep(new Log(line -> {}))));
        TlsContext lent = contexts.retain();
        ReferenceCounted old = (ReferenceCounted) lent.preferred();
        EmbeddedChannel connection = new EmbeddedChannel();
        new ServerRole(Framing.NONE, "/", false).addTls(connection.pipeline(), lent, lent.preferred());
        lent.release();

        RENEWED.writeKey(rig.key);
        RENEWED.writeCertificate(rig.certificate);
        contexts.poll();
        assertThat(old.refCnt())
                .as("files that have just changed are left to settle")
                .isEqualTo(2);
        contexts.poll();
        assertThat(old.refCnt()).isEqualTo(1);
        connection.finishAndReleaseAll();
        assertThat(old.refCnt()).isZero();
    }

    private Certificate served(Rig.Running server) throws IOException {
        return rig.tls(rig.connect(server.port()), Tls.V13).getSession().getPeerCertificates()[0];
    }
}
