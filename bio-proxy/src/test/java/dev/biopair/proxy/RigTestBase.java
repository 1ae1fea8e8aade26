package dev.biopair.proxy;

import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

public abstract class RigTestBase {
    protected Rig rig;

    @BeforeEach
    protected void openRig(@TempDir Path directory) throws Exception {
        rig = new Rig(directory);
    }

    @AfterEach
    protected void closeRig() throws Exception {
        rig.close();
    }
}
