package dev.biopair.netty.internal.log;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.HandlerTestBase;
import dev.biopair.testkit.Tls;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.stream.Collectors;
import javax.net.ssl.SSLException;
import jdk.jfr.Recording;
import jdk.jfr.consumer.RecordedEvent;
import jdk.jfr.consumer.RecordingFile;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ConnectionLogTest extends HandlerTestBase {
    private final Logger logger = Logger.getLogger("dev.biopair.netty.BioPairHandler");
    private final List<String> lines = new CopyOnWriteArrayList<>();
    private final Handler collector = new Handler() {
        @Override
        public void publish(LogRecord line) {
            lines.add(line.getMessage().replaceFirst("^\\[.*?] ", ""));
        }

        @Override
        public void flush() {}

        @Override
        public void close() {}
    };

    @BeforeEach
    void listen() {
        logger.addHandler(collector);
    }

    @AfterEach
    void stopListening() {
        logger.removeHandler(collector);
        logger.setLevel(null);
    }

    private void talkAndClose() {
        connect(Tls.JDK13);
        client.send("secret");
        client.closeGracefully();
        link.pump();
    }

    @Test
    void nothingIsLoggedAboveDebug() {
        talkAndClose();
        assertThat(lines).isEmpty();
    }

    @Test
    void eachHandshakeAndEndingIsLoggedAtDebug() {
        logger.setLevel(Level.FINE);
        talkAndClose();
        String cipher = clientTls.engine().getSession().getCipherSuite();
        assertThat(lines)
                .containsExactly(
                        "handshake done: role=client protocol=TLSv1.3 cipher=" + cipher + " alpn=none",
                        "handshake done: role=server protocol=TLSv1.3 cipher=" + cipher + " alpn=none",
                        "ended: by=close peerCloseNotify=false cause=none",
                        "ended: by=peer_closed peerCloseNotify=true cause=none");
    }

    @Test
    void aCauseIsEscaped() {
        logger.setLevel(Level.FINE);
        join(
                client(Tls.JDK13).sessionCheck(engine -> {
                    throw new SSLException("CN=a\nforged line");
                }),
                server(Tls.JDK13));
        link.pump();
        assertThat(lines)
                .contains(
                        "ended: by=peer_refused peerCloseNotify=false cause=\"javax.net.ssl.SSLException: CN=a\\u000aforged line\"");
    }

    @Test
    void aFlightRecordingHasBoth(@TempDir Path directory) throws IOException {
        Path file = directory.resolve("tls.jfr");
        try (Recording recording = new Recording()) {
            recording.start();
            talkAndClose();
            recording.dump(file);
        }
        Map<String, List<RecordedEvent>> events = RecordingFile.readAllEvents(file).stream()
                .collect(Collectors.groupingBy(event -> event.getEventType().getName()));
        assertThat(events.get("dev.biopair.Handshake"))
                .map(event -> event.getString("role"))
                .containsOnly("client", "server");
        assertThat(events.get("dev.biopair.Ending"))
                .map(event -> event.getString("by"))
                .containsOnly("close", "peer_closed");
    }
}
