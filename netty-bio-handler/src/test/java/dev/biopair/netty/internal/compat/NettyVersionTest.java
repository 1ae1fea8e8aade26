package dev.biopair.netty.internal.compat;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairSslContext;
import dev.biopair.testkit.Program;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslProvider;
import java.io.File;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class NettyVersionTest {
    @Test
    void versionsAreComparedByNumber() {
        assertThat(new String[] {"4.0.56.Final", "4.1.9.Final", "4.1.99.Final", "4.1.86.Final-redhat-00001"})
                .allMatch(NettyVersion::isTooOld);
        assertThat(new String[] {"4.1.100.Final", "4.1.100-SNAPSHOT", "4.2.0.RC1", "4.10.1", "unknown", ""})
                .noneMatch(NettyVersion::isTooOld);
    }

    @Test
    void anOlderNettyIsRefusedByName(@TempDir Path directory) throws Exception {
        Path jar = Path.of(SslHandler.class
                .getProtectionDomain()
                .getCodeSource()
                .getLocation()
                .toURI());
        Path relabelled = Files.copy(jar, directory.resolve("old.jar"));
        try (FileSystem contents = FileSystems.newFileSystem(relabelled)) {
            Path manifest = contents.getPath("META-INF/MANIFEST.MF");
            Files.writeString(
                    manifest,
                    Files.readString(manifest).replaceFirst("(Implementation-Version:).*", "$1 4.1.99.Final"));
        }
        String classPath = relabelled + File.pathSeparator + System.getProperty("java.class.path");
        try (Program child = Program.start(directory, Program.JAVA, "-cp", classPath, Wrap.class.getName())) {
            assertThat(child.awaitExit()).isNotZero();
            assertThat(child.errors()).contains("needs Netty 4.1.100 or later, and this is Netty 4.1.99.Final");
        }
    }

    static final class Wrap {
        public static void main(String[] arguments) throws Exception {
            BioPairSslContext.wrap(
                    SslContextBuilder.forClient().sslProvider(SslProvider.JDK).build());
        }
    }
}
