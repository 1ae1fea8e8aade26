package dev.biopair.testkit;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.Optional;

/** Finds outside programs. A missing one skips the test on a user's machine, and fails it when CI=true. */
public final class Peers {
    private Peers() {}

    /** Returns the path of a program that is on the PATH or in /usr/sbin. */
    public static String program(String name) {
        String searchPath = System.getenv().getOrDefault("PATH", "") + File.pathSeparator + "/usr/sbin";
        Optional<Path> found = Arrays.stream(searchPath.split(File.pathSeparator))
                .map(directory -> Path.of(directory, name))
                .filter(Files::isExecutable)
                .findFirst();
        require(found.isPresent(), name + " is not installed");
        return found.orElseThrow().toString();
    }

    /** The environment in which Node finds a package of integration-tests/package.json. */
    public static Map<String, String> nodeEnvironment(String npmPackage) {
        Path modules =
                Path.of("../integration-tests/node_modules").toAbsolutePath().normalize();
        require(
                Files.isDirectory(modules.resolve(npmPackage)),
                "the npm package " + npmPackage + " is not installed (run npm ci in integration-tests)");
        return Map.of("NODE_PATH", modules.toString());
    }

    /** Skips or fails the test, with the reason, unless what it needs is there. */
    public static void require(boolean available, String reasonIfNot) {
        if (!available && Boolean.parseBoolean(System.getenv("CI"))) {
            throw new AssertionError(reasonIfNot + ", and CI must run every test");
        }
        assumeTrue(available, reasonIfNot);
    }
}
