package dev.biopair.proxy.net;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.channel.unix.DomainSocketAddress;
import java.io.IOException;
import java.net.BindException;
import java.net.ConnectException;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.List;
import picocli.CommandLine.TypeConversionException;

/** A Unix domain socket. */
public record SocketFile(Path path) implements Endpoint {
    static final String PREFIX = "unix:";

    /** What fits in {@code sockaddr_un}. */
    private static final int MAX_PATH_BYTES = 107;

    private static final int FILE_TYPE_MASK = 0xf000;
    private static final int SOCKET_TYPE = 0xc000;

    static SocketFile parse(String text) {
        String path = text.substring(PREFIX.length());
        if (path.isEmpty() || path.getBytes(UTF_8).length > MAX_PATH_BYTES) {
            throw new TypeConversionException("'" + text + "' needs a path of 1 to " + MAX_PATH_BYTES + " bytes");
        }
        return new SocketFile(Path.of(path));
    }

    @Override
    public List<SocketAddress> resolve() {
        return List.of(new DomainSocketAddress(path.toString()));
    }

    @Override
    public boolean needsLookup() {
        return false;
    }

    /** Binding replaces whatever has the name, which is right only for a socket that a dead process left behind. */
    void requireUnused() throws IOException {
        if (!Files.exists(path, LinkOption.NOFOLLOW_LINKS)) {
            return;
        }
        int mode = (Integer) Files.getAttribute(path, "unix:mode", LinkOption.NOFOLLOW_LINKS);
        if ((mode & FILE_TYPE_MASK) != SOCKET_TYPE) {
            throw new IOException("the file exists, and is not a socket");
        }
        try (java.nio.channels.SocketChannel probe =
                java.nio.channels.SocketChannel.open(StandardProtocolFamily.UNIX)) {
            probe.configureBlocking(false);
            probe.connect(UnixDomainSocketAddress.of(path));
        } catch (ConnectException nobodyListens) {
            return;
        }
        throw new BindException("the socket is already in use");
    }

    @Override
    public String toString() {
        return PREFIX + path;
    }
}
