package dev.biopair.examples.gateway;

import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;

/** A server context that follows its files. Write the new key first: a new certificate is the sign that both are there. */
public final class RenewedCertificate implements AutoCloseable {
    private final ScheduledExecutorService watcher = Executors.newSingleThreadScheduledExecutor();
    private final Path certificateFile;
    private final Path keyFile;
    private byte[] certificate;
    private volatile SslContext context;

    public RenewedCertificate(Path certificateFile, Path keyFile) throws IOException {
        this.certificateFile = certificateFile;
        this.keyFile = keyFile;
        certificate = Files.readAllBytes(certificateFile);
        context = load(certificate, keyFile);
        watcher.scheduleWithFixedDelay(this::reload, 500, 500, TimeUnit.MILLISECONDS);
    }

    /** For the next connection. Those that are open keep the context that they began with. */
    public SslContext context() {
        return context;
    }

    private void reload() {
        try {
            byte[] latest = Files.readAllBytes(certificateFile);
            if (!Arrays.equals(latest, certificate)) {
                context = load(latest, keyFile);
                certificate = latest;
                System.out.println("loaded a new certificate");
            }
        } catch (IOException | IllegalArgumentException e) {
            System.err.println("keeping the old certificate: " + e);
        }
    }

    private static SslContext load(byte[] certificate, Path keyFile) throws IOException {
        return SslContextBuilder.forServer(
                        new ByteArrayInputStream(certificate), new ByteArrayInputStream(Files.readAllBytes(keyFile)))
                .build();
    }

    @Override
    public void close() {
        watcher.shutdownNow();
    }
}
