package dev.biopair.hosts;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.util.Version;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

/** A host that has a row in the manual's table. */
public abstract class ListedHost {
    /** This also fails if our Netty has displaced any part of the host's. */
    @Test
    void theManualNamesThisVersionAndTheNettyThatItBrings() throws IOException {
        List<String> netty = Version.identify().values().stream()
                .map(version -> version.artifactVersion().replace(".Final", ""))
                .distinct()
                .toList();
        String row = "| " + System.getProperty("host") + " | " + String.join(", ", netty) + " |";

        assertThat(Files.readString(Path.of("../../../docs/migration.md")).contains(row))
                .as("docs/migration.md has the row %s", row)
                .isTrue();
    }
}
