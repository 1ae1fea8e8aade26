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
import java.nio.file.attribute.BasicFileAttributes;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** The content of some files at one moment. Comparing content notices a swapped link, whatever the files' times say. */
record Snapshot(
        Map<Path, ByteBuffer> contents,
        Map<Path, List<Path>> directories,
        Map<Path, String> faults,
        Map<Path, String> stamps) {
    /** A reload holds the old files and the new, and several copies of the one that it is decoding. */
    private static final int MAX_BYTES =
            (int) Math.min(1 << 30, Runtime.getRuntime().maxMemory() / 8);

    private static final int LARGE_FILE_BYTES = 1 << 20;
    private static final String PIPE = "pipe";
    private static final int MAX_DIRECTORY_FILES = 4096;

    static Snapshot of(Collection<Path> paths) {
        return new Snapshot(Map.of(), Map.of(), Map.of(), Map.of()).again(paths, true);
    }

    /** Reads the files anew, but a pipe never, and a large file that looks the same only if asked to be thorough. */
    Snapshot again(Collection<Path> paths, boolean thorough) {
        Snapshot next = new Snapshot(new HashMap<>(), new HashMap<>(), new HashMap<>(), new HashMap<>());
        new LinkedHashSet<>(paths).forEach(path -> next.add(path, this, thorough));
        return next;
    }

    /** The files in a directory, or else the path itself. */
    List<Path> filesAt(Path path) {
        return directories.getOrDefault(path, List.of(path));
    }

    @SuppressWarnings("ByteBufferBackingArray") // Each buffer wraps a whole array, which is too large to copy.
    byte[] bytes(Path file) throws SetupException {
        ByteBuffer content = contents.get(file);
        if (content == null) {
            throw new SetupException("cannot read " + file + ": " + faults.getOrDefault(file, "it is a directory"));
        }
        return content.array();
    }

    private void add(Path path, Snapshot before, boolean thorough) {
        try {
            if (Files.isDirectory(path)) {
                List<Path> files = list(path);
                directories.put(path, files);
                files.forEach(file -> add(file, before, thorough));
                return;
            }
            String stamp = PIPE.equals(before.stamps.get(path)) ? PIPE : stampOf(path);
            boolean same =
                    stamp.equals(before.stamps.get(path)) && (stamp.equals(PIPE) || !(thorough || stamp.isEmpty()));
            contents.put(path, same ? requireNonNull(before.contents.get(path)) : read(path));
            stamps.put(path, stamp);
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

    /** Empty for a file that is small enough to be read each time. */
    private static String stampOf(Path path) throws IOException {
        BasicFileAttributes file = Files.readAttributes(path, BasicFileAttributes.class);
        String stamp = file.size() < LARGE_FILE_BYTES
                ? ""
                : file.fileKey() + " " + file.size() + " " + file.lastModifiedTime();
        return file.isRegularFile() ? stamp : PIPE;
    }

    private ByteBuffer read(Path file) throws IOException {
        int room = MAX_BYTES
                - contents.values().stream().mapToInt(ByteBuffer::limit).sum();
        try (InputStream in = Files.newInputStream(file)) {
            byte[] bytes = Files.size(file) > room ? null : in.readNBytes(room + 1);
            if (bytes == null || bytes.length > room) {
                throw new IOException("the files may have " + (MAX_BYTES >> 20)
                        + " MiB in all: an eighth of the heap (java -Xmx), up to 1 GiB");
            }
            return ByteBuffer.wrap(bytes);
        }
    }
}
