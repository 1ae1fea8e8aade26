package dev.biopair.proxy.keys;

import static java.util.Objects.requireNonNull;

import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/** The content of some files at one moment. Comparing content notices a swapped link, whatever the files' times say. */
record Snapshot(
        Map<Path, ByteBuffer> contents, Map<Path, List<Path>> directories, Map<Path, String> faults, Set<Path> pipes) {
    private static final int MAX_FILE_BYTES = 4 << 20;
    private static final int MAX_DIRECTORY_FILES = 4096;

    static Snapshot of(Collection<Path> paths) {
        return new Snapshot(Map.of(), Map.of(), Map.of(), Set.of()).again(paths);
    }

    /** Reads the files anew. A pipe gives its content only once, so that is kept. */
    Snapshot again(Collection<Path> paths) {
        Snapshot next = new Snapshot(new HashMap<>(), new HashMap<>(), new HashMap<>(), new HashSet<>());
        for (Path path : Set.copyOf(paths)) {
            if (pipes.contains(path)) {
                next.pipes.add(path);
                next.contents.put(path, requireNonNull(contents.get(path)));
            } else {
                next.add(path);
            }
        }
        return next;
    }

    /** The files in a directory, or else the path itself. */
    List<Path> filesAt(Path path) {
        return directories.getOrDefault(path, List.of(path));
    }

    byte[] bytes(Path file) throws SetupException {
        ByteBuffer content = contents.get(file);
        if (content == null) {
            throw new SetupException("cannot read " + file + ": " + faults.getOrDefault(file, "it is a directory"));
        }
        byte[] bytes = new byte[content.remaining()];
        content.get(0, bytes);
        return bytes;
    }

    private void add(Path path) {
        try {
            if (Files.isDirectory(path)) {
                List<Path> files = list(path);
                directories.put(path, files);
                files.forEach(this::add);
            } else {
                contents.put(path, read(path));
                if (Files.exists(path) && !Files.isRegularFile(path)) {
                    pipes.add(path);
                }
            }
        } catch (NoSuchFileException e) {
            faults.put(path, "no such file");
        } catch (AccessDeniedException e) {
            faults.put(path, "permission denied");
        } catch (IOException | UncheckedIOException e) {
            faults.put(path, Log.describe(e));
        }
    }

    /** Hidden files are left by editors, and by Kubernetes while it swaps a volume. */
    private static List<Path> list(Path directory) throws IOException {
        try (Stream<Path> entries = Files.list(directory)) {
            List<Path> files = entries.filter(
                            entry -> !entry.getFileName().toString().startsWith("."))
                    .filter(Files::isRegularFile)
                    .limit(MAX_DIRECTORY_FILES + 1)
                    .sorted()
                    .toList();
            if (files.size() > MAX_DIRECTORY_FILES) {
                throw new IOException("it holds more than " + MAX_DIRECTORY_FILES + " files");
            }
            return files;
        }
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
