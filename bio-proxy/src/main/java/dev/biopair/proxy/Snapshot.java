package dev.biopair.proxy;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/** The content of some files at one moment. Comparing content notices a swapped link, whatever the files' times say. */
record Snapshot(Map<Path, ByteBuffer> contents, Map<Path, String> faults, Set<Path> pipes) {
    private static final int MAX_FILE_BYTES = 4 << 20;

    static Snapshot of(Collection<Path> files) {
        return new Snapshot(Map.of(), Map.of(), Set.of()).again(files);
    }

    /** Reads the files anew. A pipe gives its content only once, so that is kept. */
    Snapshot again(Collection<Path> files) {
        Snapshot next = new Snapshot(new HashMap<>(), new HashMap<>(), new HashSet<>());
        for (Path file : Set.copyOf(files)) {
            try {
                next.contents.put(file, pipes.contains(file) ? requireNonNull(contents.get(file)) : read(file));
                if (pipes.contains(file) || (Files.exists(file) && !Files.isRegularFile(file))) {
                    next.pipes.add(file);
                }
            } catch (NoSuchFileException e) {
                next.faults.put(file, "no such file");
            } catch (AccessDeniedException e) {
                next.faults.put(file, "permission denied");
            } catch (IOException e) {
                next.faults.put(file, Log.describe(e));
            }
        }
        return next;
    }

    byte[] bytes(Path file) throws SetupException {
        ByteBuffer content = contents.get(file);
        if (content == null) {
            throw new SetupException("cannot read " + file + ": " + faults.get(file));
        }
        byte[] bytes = new byte[content.remaining()];
        content.get(0, bytes);
        return bytes;
    }

    private static ByteBuffer read(Path file) throws IOException {
        try (InputStream in = Files.newInputStream(file)) {
            byte[] bytes = in.readNBytes(MAX_FILE_BYTES + 1);
            if (bytes.length > MAX_FILE_BYTES) {
                throw new IOException("it is larger than 4 MiB");
            }
            return ByteBuffer.wrap(bytes);
        }
    }
}
