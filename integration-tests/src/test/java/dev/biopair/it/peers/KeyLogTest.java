package dev.biopair.it.peers;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelHandler;
import io.netty.handler.ssl.ReferenceCountedOpenSslContext;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslMasterKeyHandler;
import io.netty.internal.tcnative.SSLContext;
import java.lang.reflect.Field;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import javax.crypto.SecretKey;
import javax.net.ssl.SSLSession;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The two ways to a Wireshark key log in docs/operating.md, each checked against the log that OpenSSL keeps. */
class KeyLogTest extends PeerTestBase {
    @ParameterizedTest
    @ValueSource(strings = {Tls.V12, Tls.V13})
    void tcnativeLogsEverySecret(String protocol) throws Exception {
        SslContext sslContext = new Tls(Engine.TCNATIVE, protocol).server();
        List<String> lines = new CopyOnWriteArrayList<>();
        Field ctx = ReferenceCountedOpenSslContext.class.getDeclaredField("ctx");
        ctx.setAccessible(true);
        SSLContext.setKeyLogCallback(ctx.getLong(sslContext), (ssl, line) -> lines.add(new String(line, US_ASCII)));
        handler = BioPairHandler.tlsServer(sslContext).build();

        List<String> ofTheClient = connectOpenSsl(handler);

        assertThat(lines).isNotEmpty().containsExactlyInAnyOrderElementsOf(ofTheClient);
    }

    @Test
    void nettysMasterKeyHandlerWorksBehindTheAdapter() throws Exception {
        CompletableFuture<String> logged = new CompletableFuture<>();
        handler = BioPairHandler.tlsServer(new Tls(Engine.TCNATIVE, Tls.V12).server())
                .build();
        SslMasterKeyHandler keyLog = new SslMasterKeyHandler() {
            @Override
            protected boolean masterKeyHandlerEnabled() {
                return true;
            }

            @Override
            protected void accept(SecretKey masterKey, SSLSession session) {
                logged.complete(HexFormat.of().formatHex(masterKey.getEncoded()));
            }
        };

        List<String> ofTheClient = connectOpenSsl(handler.asSslHandler(), keyLog);

        assertThat(ofTheClient).singleElement().asString().endsWith(" " + logged.get());
    }

    /** Returns the client's key log. */
    private List<String> connectOpenSsl(ChannelHandler... pipeline) throws Exception {
        int port = loopback.listen(channel -> channel.pipeline().addLast(pipeline));
        Path log = workspace.directory().resolve("keys");
        try (Program client =
                workspace.start("openssl", "s_client", "-keylogfile", log, "-connect", Loopback.HOST + ":" + port)) {
            handler.handshakeFuture().sync();
            client.awaitSuccess();
        }
        return Files.readAllLines(log).stream()
                .filter(line -> !line.startsWith("#"))
                .toList();
    }
}
