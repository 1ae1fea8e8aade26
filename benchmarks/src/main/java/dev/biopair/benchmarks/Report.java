package dev.biopair.benchmarks;

import static dev.biopair.benchmarks.Chart.format;
import static java.util.Objects.requireNonNull;

import dev.biopair.testkit.Engine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.runner.RunnerException;

/** Runs the comparisons and writes results.md and speed.svg. Arguments: the number of jvms, then any sections. */
public final class Report {
    private static final List<Engine> ENGINES = List.of(Engine.JDK, Engine.TCNATIVE);

    private interface Section {
        void run() throws Exception;
    }

    private final StringBuilder markdown = new StringBuilder();
    private final int jvms;

    private Report(int jvms) {
        this.jvms = jvms;
    }

    public static void main(String[] arguments) throws Exception {
        Report report = new Report(arguments.length > 0 ? Integer.parseInt(arguments[0]) : 3);
        Map<String, Section> sections = new LinkedHashMap<>();
        sections.put("cells", report::cells);
        sections.put("handshakes", report::handshakes);
        sections.put("latency", report::latency);
        sections.put("adapter", report::adapter);
        sections.put("allocator", report::allocator);
        sections.put("pair", report::pair);
        sections.put("scaling", report::scaling);
        sections.put("memory", report::memory);
        List<String> chosen =
                arguments.length > 1 ? List.of(arguments).subList(1, arguments.length) : List.copyOf(sections.keySet());
        if (!sections.keySet().containsAll(chosen)) {
            throw new IllegalArgumentException("the sections are " + sections.keySet());
        }
        for (String name : chosen) {
            report.line("\n## " + name + "\n");
            requireNonNull(sections.get(name)).run();
        }
        Files.writeString(Path.of("results.md"), report.markdown);
    }

    private void cells() throws RunnerException, IOException {
        header(
                "engine",
                "one flush of",
                "SslHandler, µs",
                "ours, µs",
                "speed ratio (range)",
                "engines alone",
                "garbage, B: SslHandler",
                "ours");
        Chart chart = new Chart();
        List<Double> ratios = new ArrayList<>();
        for (Engine engine : ENGINES) {
            for (Shape shape : Shape.values()) {
                Comparison cell = compare(
                        memory(Stack.SSL_HANDLER, engine, shape, "pooled"),
                        memory(Stack.OURS, engine, shape, "pooled"),
                        "engines:" + engine + ":" + shape);
                ratios.add(cell(chart, engine, shape.label, cell, format("%.2f", cell.ratio(2))));
            }
            ratios.add(cell(
                    chart,
                    engine,
                    "4 x 1 MiB, socket",
                    bothStacks(Mode.AverageTime, 8, "socket", engine, "bulk"),
                    "-"));
        }
        line(format(
                "\nGeometric mean: %.2f",
                Math.exp(ratios.stream().mapToDouble(Math::log).average().orElseThrow())));
        Files.writeString(Path.of("speed.svg"), chart.toSvg());
    }

    private double cell(Chart chart, Engine engine, String label, Comparison cell, String limit) {
        row(
                name(engine),
                label,
                micros(cell, 0),
                micros(cell, 1),
                ratio(cell),
                limit,
                whole(cell.garbage(0)),
                whole(cell.garbage(1)));
        chart.add(name(engine) + ", " + label, cell.ratio(1));
        return cell.ratio(1);
    }

    private void handshakes() throws RunnerException {
        header("engine", "handshake", "SslHandler, a second", "ours", "speed ratio (range)");
        for (Engine engine : ENGINES) {
            for (String kind : List.of("full", "resumed")) {
                // Far more code has to be compiled than for moving data.
                Comparison both = bothStacks(Mode.AverageTime, 20, "handshake", engine, kind);
                row(name(engine), kind, whole(1e6 / both.micros(0)), whole(1e6 / both.micros(1)), ratio(both));
            }
        }
    }

    private void latency() throws RunnerException {
        header("engine", "p50, µs: SslHandler", "ours", "p99, µs: SslHandler", "ours");
        for (Engine engine : ENGINES) {
            Comparison both = bothStacks(Mode.SampleTime, 8, "socket", engine, "echo");
            row(
                    name(engine),
                    tenths(both.percentile(0, 50)),
                    tenths(both.percentile(1, 50)),
                    tenths(both.percentile(0, 99)),
                    tenths(both.percentile(1, 99)));
        }
    }

    private void adapter() throws RunnerException {
        header("engine", "one flush of", "adapter's speed over the handler's (range)");
        for (Engine engine : ENGINES) {
            Shape shape = Shape.B64;
            row(
                    name(engine),
                    shape.label,
                    ratio(compare(
                            memory(Stack.OURS, engine, shape, "pooled"),
                            memory(Stack.ADAPTER, engine, shape, "pooled"))));
        }
    }

    private void allocator() throws RunnerException {
        header("engine", "one flush of", "SslHandler, µs", "ours, µs", "speed ratio (range)");
        for (Engine engine : ENGINES) {
            for (Shape shape : List.of(Shape.B64, Shape.M1)) {
                Comparison both = compare(
                        memory(Stack.SSL_HANDLER, engine, shape, "default"),
                        memory(Stack.OURS, engine, shape, "default"));
                row(name(engine), shape.label, micros(both, 0), micros(both, 1), ratio(both));
            }
        }
    }

    private void pair() throws RunnerException {
        header("bytes", "plain copy, ns", "write and read, ns", "offer and take, ns");
        for (int size : new int[] {64, 16_384}) {
            Comparison all = new Comparison(
                    Mode.AverageTime,
                    jvms,
                    2,
                    Stream.of("copy", "writeAndRead", "offerAndTake")
                            .map(way -> "pair:" + way + ":" + size)
                            .toArray(String[]::new));
            row(whole(size), whole(1e3 * all.micros(0)), whole(1e3 * all.micros(1)), whole(1e3 * all.micros(2)));
        }
    }

    private void scaling() throws RunnerException {
        header("ten times the", "takes this many times as long (range)");
        for (String work : List.of("bytes", "writes", "fragments")) {
            row(work, ratio(compare("scaling:" + work + ":10", "scaling:" + work + ":1")));
        }
    }

    private void memory() throws InterruptedException {
        header("engine", "connection", "heap, B: SslHandler", "ours", "pooled, B: SslHandler", "ours");
        for (Engine engine : ENGINES) {
            // The first connections load classes and fill caches.
            Footprint.measure(Stack.SSL_HANDLER, engine, Footprint.Load.TINY);
            Footprint.measure(Stack.OURS, engine, Footprint.Load.TINY);
            for (Footprint.Load load : Footprint.Load.values()) {
                Footprint.Bytes stock = Footprint.measure(Stack.SSL_HANDLER, engine, load);
                Footprint.Bytes ours = Footprint.measure(Stack.OURS, engine, load);
                row(
                        name(engine),
                        load.label,
                        grouped(stock.heap()),
                        grouped(ours.heap()),
                        grouped(stock.pooled()),
                        grouped(ours.pooled()));
            }
        }
    }

    private Comparison compare(String... workloads) throws RunnerException {
        return new Comparison(Mode.AverageTime, jvms, 6, workloads);
    }

    private Comparison bothStacks(Mode mode, int warmUpSeconds, String kind, Engine engine, String argument)
            throws RunnerException {
        return new Comparison(
                mode,
                jvms,
                warmUpSeconds,
                Stream.of(Stack.SSL_HANDLER, Stack.OURS)
                        .map(stack -> kind + ":" + stack + ":" + engine + ":" + argument)
                        .toArray(String[]::new));
    }

    private static String memory(Stack stack, Engine engine, Shape shape, String allocator) {
        return "memory:" + stack + ":" + engine + ":" + shape + ":" + allocator;
    }

    private static String ratio(Comparison both) {
        double[] each = both.ratios(1);
        return format("**%.2f** (%.2f-%.2f)", both.ratio(1), each[0], each[each.length - 1]);
    }

    private static String name(Engine engine) {
        return engine == Engine.JDK ? "JDK" : "tcnative";
    }

    private static String micros(Comparison comparison, int variant) {
        double micros = comparison.micros(variant);
        return micros < 100 ? format("%.2f", micros) : whole(micros);
    }

    private static String tenths(double value) {
        return format("%.1f", value);
    }

    private static String whole(double value) {
        return grouped(Math.round(value));
    }

    private static String grouped(long value) {
        return format("%,d", value);
    }

    private void header(String... titles) {
        row(titles);
        line("|" + "---|".repeat(titles.length));
    }

    private void row(String... cells) {
        line("| " + String.join(" | ", cells) + " |");
    }

    private void line(String text) {
        markdown.append(text).append('\n');
        System.out.println(text);
    }
}
