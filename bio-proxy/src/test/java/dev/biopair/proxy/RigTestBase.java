package dev.biopair.proxy;

import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

abstract class RigTestBase {
    Rig rig;

    @BeforeEach
    void openRig(@TempDir Path directory) throws Exception {
        rig = new Rig(directory);
    }

    @AfterEach
    void closeRig() throws Exception {
        rig.close();
    }
}
