package dev.biopair.proxy;

import io.netty.handler.ssl.OpenSsl;
import io.netty.handler.ssl.ReferenceCountedOpenSslContext;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/** The current TLS context, which is replaced when its files change and the new ones are sound. */
final class Contexts implements AutoCloseable {
    private final TlsFiles files;
    private final Role role;
    private final boolean allowTcnative;
    private final Log log;
    private final ScheduledExecutorService watcher =
            Executors.newSingleThreadScheduledExecutor(new DefaultThreadFactory("reload", true));
    private Snapshot seen;
    private Snapshot tried;

    /** Guarded by this, so that it is not released between being read and being retained. */
    private SslContext current;

    Contexts(TlsFiles files, Role role, boolean allowTcnative, Duration interval, Log log) throws SetupException {
        this.files = files;
        this.role = role;
        this.allowTcnative = allowTcnative;
        this.log = log;
        seen = Snapshot.of(files.paths());
        tried = seen;
        Credentials credentials = files.credentials(seen);
        current = build(credentials, files.trusted(seen));
        if (hasExpired(credentials)) {
            log.line("the certificate has expired: " + credentials);
        }
        if (!interval.isZero()) {
            watcher.scheduleWithFixedDelay(this::poll, interval.toMillis(), interval.toMillis(), TimeUnit.MILLISECONDS);
        }
    }

    /** Lends the context out. A native engine made from it holds a reference of its own, and so outlives a reload. */
    <T> T with(Function<SslContext, T> use) {
        SslContext context;
        synchronized (this) {
            context = ReferenceCountUtil.retain(current);
        }
        try {
            return use.apply(context);
        } finally {
            ReferenceCountUtil.release(context);
        }
    }

    String engine() {
        return with(context -> context instanceof ReferenceCountedOpenSslContext
                ? "tcnative (" + OpenSsl.versionString() + ")"
                : "jdk");
    }

    /** Loads changed files once they have stayed the same for two looks, since half a chain can look like a whole one. */
    void poll() {
        Snapshot before = seen;
        seen = before.again(files.paths());
        if (!seen.equals(before) || seen.equals(tried)) {
            return;
        }
        tried = seen;
        try {
            Credentials credentials = files.credentials(seen);
            if (hasExpired(credentials)) {
                throw new SetupException("the new certificate has expired: " + credentials);
            }
            ReferenceCountUtil.release(swap(build(credentials, files.trusted(seen))));
            log.line("reloaded the certificates" + (credentials == null ? "" : ": " + credentials) + ", engine "
                    + engine());
        } catch (SetupException | RuntimeException e) {
            log.line("reload failed, keeping the old certificates: " + Log.describe(e));
        }
    }

    private synchronized SslContext swap(SslContext next) {
        SslContext old = current;
        current = next;
        return old;
    }

    private SslContext build(@Nullable Credentials credentials, List<X509Certificate> trusted) throws SetupException {
        // Netty offers tcnative no other kinds of key.
        boolean nativeKey = credentials == null
                || Set.of("RSA", "EC").contains(credentials.key().getAlgorithm());
        boolean tcnative = allowTcnative && nativeKey && OpenSsl.isAvailable();
        try {
            SslContextBuilder builder = role.contextBuilder(credentials)
                    .sslProvider(tcnative ? SslProvider.OPENSSL_REFCNT : SslProvider.JDK)
                    .protocols("TLSv1.3", "TLSv1.2");
            return (trusted.isEmpty() ? builder : builder.trustManager(trusted)).build();
        } catch (SSLException | IllegalArgumentException e) {
            throw new SetupException(
                    "the TLS engine refuses " + files.paths() + ": "
                            + Log.describe(Objects.requireNonNullElse(e.getCause(), e)),
                    e);
        }
    }

    private static boolean hasExpired(@Nullable Credentials credentials) {
        return credentials != null
                && credentials.leaf().getNotAfter().toInstant().isBefore(Instant.now());
    }

    @Override
    public void close() {
        // Behind a reload that may be under way.
        watcher.execute(() -> with(ReferenceCountUtil::release));
        watcher.shutdown();
    }
}
