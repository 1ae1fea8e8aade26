package dev.biopair.proxy.status;

import dev.biopair.proxy.keys.Contexts;
import dev.biopair.proxy.keys.Credentials;
import dev.biopair.proxy.relay.Proxy;
import dev.biopair.proxy.relay.Side;
import dev.biopair.proxy.relay.Statistics;
import io.prometheus.metrics.core.metrics.CounterWithCallback;
import io.prometheus.metrics.core.metrics.GaugeWithCallback;
import io.prometheus.metrics.expositionformats.PrometheusTextFormatWriter;
import io.prometheus.metrics.model.registry.PrometheusRegistry;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Locale;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;

/** The proxy's totals for Prometheus. Every label is a constant or a file's name, so no peer can add a series. */
public final class Metrics {
    static final String CONTENT_TYPE = PrometheusTextFormatWriter.CONTENT_TYPE;

    private static final String PREFIX = "bio_proxy_";

    private final PrometheusRegistry registry = new PrometheusRegistry();
    private final PrometheusTextFormatWriter writer = PrometheusTextFormatWriter.create();

    private enum Reload {
        OK,
        FAILED
    }

    public Metrics(Proxy proxy, Contexts contexts) {
        Statistics totals = proxy.statistics();
        GaugeWithCallback.builder()
                .name(PREFIX + "open_connections")
                .help("Connections that are open, handshakes included.")
                .callback(gauge -> gauge.call(proxy.connections()))
                .register(registry);
        counter("connections", "Connections that have ended.", "end", Statistics.End.values(), totals::total);
        counter("handshakes", "TLS handshakes.", "result", Statistics.Result.values(), totals::total);
        counter("bytes", "Cleartext bytes that were read.", "from", Side.values(), totals::bytesFrom);
        counter(
                "reloads",
                "Attempts to load the files anew.",
                "result",
                Reload.values(),
                result -> result == Reload.OK ? contexts.reloads() : contexts.failedReloads());
        GaugeWithCallback.builder()
                .name(PREFIX + "certificate_expiry_timestamp_seconds")
                .help("When each certificate, or an intermediate in its chain, expires.")
                .labelNames("file")
                .callback(gauge -> contexts.credentials().stream()
                        .collect(Collectors.toMap(
                                Credentials::file, ours -> ours.expiry().getEpochSecond(), Math::min))
                        .forEach((file, expiry) -> gauge.call(expiry.doubleValue(), file.toString())))
                .register(registry);
    }

    byte[] scrape() throws IOException {
        ByteArrayOutputStream text = new ByteArrayOutputStream();
        writer.write(text, registry.scrape());
        return text.toByteArray();
    }

    private <T extends Enum<T>> void counter(
            String name, String help, String label, T[] values, ToLongFunction<T> total) {
        CounterWithCallback.builder()
                .name(PREFIX + name + "_total")
                .help(help)
                .labelNames(label)
                .callback(counter -> {
                    for (T value : values) {
                        counter.call(
                                (double) total.applyAsLong(value), value.name().toLowerCase(Locale.ROOT));
                    }
                })
                .register(registry);
    }
}
