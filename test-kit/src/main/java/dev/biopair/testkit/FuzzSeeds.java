package dev.biopair.testkit;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Writes what a Jazzer target's {@code seeds()} makes into a directory. Arguments: the class and the directory. */
public final class FuzzSeeds {
    private FuzzSeeds() {}

    public static void main(String[] arguments) throws ReflectiveOperationException, IOException {
        Path corpus = Files.createDirectories(Path.of(arguments[1]));
        List<?> seeds = (List<?>) Class.forName(arguments[0]).getMethod("seeds").invoke(null);
        for (int i = 0; i < seeds.size(); i++) {
            Files.write(corpus.resolve("seed-" + i), (byte[]) seeds.get(i));
        }
    }
}
