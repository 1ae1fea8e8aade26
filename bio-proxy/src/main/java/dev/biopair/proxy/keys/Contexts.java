package dev.biopair.proxy.keys;

import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Collectors;

/** The current TLS context, which is replaced when its files change and the new ones are sound. */
public final class Contexts implements AutoCloseable {
    private final TlsFiles files;
    private final TlsPolicy policy;
    private final Log log;
    private final ScheduledExecutorService watcher =
            Executors.newSingleThreadScheduledExecutor(new DefaultThreadFactory("reload", true));
    private final LongAdder reloads = new LongAdder();
    private final LongAdder failedReloads = new LongAdder();
    private Snapshot seen;
    private Snapshot tried;

    /** When files that were refused for not being valid yet are due another try. */
    private Instant retryAt = Instant.MAX;

    /** Replaced under this lock, so that it is not released between being read and being retained. */
    private volatile TlsContext current;

    public Contexts(TlsFiles files, TlsPolicy policy, Log log) throws SetupException {
        this.files = files;
        this.policy = policy;
        this.log = log;
        seen = Snapshot.of(files.paths());
        tried = seen;
        current = new TlsContext(policy, read());
    }

    public void watch(Duration interval) {
        if (!interval.isZero()) {
            watcher.scheduleWithFixedDelay(this::poll, interval.toMillis(), interval.toMillis(), TimeUnit.MILLISECONDS);
        }
    }

    /** Loads the files now, changed or not. Any thread may call. */
    public void reload() {
        watcher.execute(() -> {
            seen = seen.again(files.paths(), true);
            load();
        });
    }

    /** The caller releases it. */
    public synchronized TlsContext retain() {
        current.retain();
        return current;
    }

    public String engine() {
        return current.engine();
    }

    public List<Credentials> credentials() {
        return current.credentials();
    }

    /** Why peers would now refuse each certificate of ours that they would. */
    public List<String> outOfDate() {
        Instant now = Instant.now();
        return credentials().stream()
                .map(ours -> ours.outOfDate(now))
                .filter(Objects::nonNull)
                .toList();
    }

    public long reloads() {
        return reloads.sum();
    }

    public long failedReloads() {
        return failedReloads.sum();
    }

    public void logRemarks() {
        String objection = current.objectionToTcnative();
        if (objection != null) {
            log.line("using the JDK's engine, since " + objection + ". " + TlsContext.LOSS);
        }
        logWarnings();
    }

    /** Loads changed files once they have stayed the same for two looks, since half a chain can look like a whole one. */
    void poll() {
        Snapshot before = seen;
        seen = before.again(files.paths(), false);
        if (seen.equals(before) && (!seen.equals(tried) || Instant.now().isAfter(retryAt))) {
            load();
        }
    }

    private void load() {
        tried = seen;
        retryAt = Instant.MAX;
        try {
            TlsFiles.Content content = read();
            requireInDate(content.credentials());
            swap(new TlsContext(policy, content)).release();
            reloads.increment();
            String ours = credentials().stream().map(Credentials::toString).collect(Collectors.joining("; "));
            log.line("reloaded the certificates" + (ours.isEmpty() ? "" : ": " + ours) + ", engine " + engine());
            logWarnings();
        } catch (SetupException | RuntimeException | LinkageError | StackOverflowError e) {
            // Anything that escaped would end the watching without a word.
            failedReloads.increment();
            log.line("reload failed, keeping the old certificates: " + Log.describe(e));
        }
    }

    private TlsFiles.Content read() throws SetupException {
        return files.read(seen, policy.isServer() ? Purpose.CLIENTS : Purpose.SERVERS);
    }

    /** A certificate that is in use already must not keep the others, or a new CRL, from being loaded. */
    private void requireInDate(List<Credentials> candidates) throws SetupException {
        Instant now = Instant.now();
        for (Credentials candidate : candidates) {
            String fault = candidate.outOfDate(now);
            if (fault != null
                    && credentials().stream().noneMatch(old -> old.chain().equals(candidate.chain()))) {
                retryAt = candidate.start().isAfter(now) ? candidate.start() : Instant.MAX;
                throw new SetupException(fault);
            }
        }
    }

    private void logWarnings() {
        current.warnings(Instant.now()).forEach(warning -> log.line("warning: " + warning));
    }

    private synchronized TlsContext swap(TlsContext next) {
        TlsContext old = current;
        current = next;
        return old;
    }

    @Override
    public void close() {
        // Behind a reload that may be under way.
        watcher.execute(() -> current.release());
        watcher.shutdown();
    }
}
