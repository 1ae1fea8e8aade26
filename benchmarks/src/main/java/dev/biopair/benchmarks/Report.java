package dev.biopair.benchmarks;

import static dev.biopair.benchmarks.Chart.format;
import static dev.biopair.benchmarks.Markdown.figure;
import static dev.biopair.benchmarks.Markdown.name;
import static dev.biopair.benchmarks.Markdown.ratio;
import static dev.biopair.benchmarks.Markdown.whole;
import static dev.biopair.benchmarks.Statistics.geometricMean;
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
import org.openjdk.jmh.runner.RunnerException;

/** Runs the comparisons and writes results.md and speed.svg. Arguments: the number of jvms, then any sections. */
public final class Report {
    private static final List<Engine> ENGINES = List.of(Engine.JDK, Engine.TCNATIVE);
    private static final List<Stack> TWO = List.of(Stack.SSL_HANDLER, Stack.OURS);
    private static final List<Stack> THREE = List.of(Stack.SSL_HANDLER, Stack.TUNED, Stack.FASTEST);

    private interface Section {
        void run() throws Exception;
    }

    private final Markdown out = new Markdown();
    private final int jvms;

    private Report(int jvms) {
        this.jvms = jvms;
    }

    public static void main(String[] arguments) throws Exception {
        Report report = new Report(arguments.length > 0 ? Integer.parseInt(arguments[0]) : 3);
        Map<String, Section> sections = new LinkedHashMap<>();
        sections.put("programs", report::programs);
        sections.put("sockets", () -> report.sockets(Loops.ONE_NIO));
        sections.put("two-loops", () -> report.sockets(Loops.TWO_EPOLL));
        sections.put("latency", report::latency);
        sections.put("stream", report::stream);

        sections.put("cells", report::cells);
        sections.put("handshakes", report::handshakes);
        sections.put("memory", report::memory);
        sections.put("pair", report::pair);
        sections.put("scaling", report::scaling);
        List<String> chosen =
                arguments.length > 1 ? List.of(arguments).subList(1, arguments.length) : List.copyOf(sections.keySet());
        if (!sections.keySet().containsAll(chosen)) {
            throw new IllegalArgumentException("the sections are " + sections.keySet());
        }
        for (String name : chosen) {
            report.out.line("\n## " + name + "\n");
            requireNonNull(sections.get(name)).run();
        }
        Files.writeString(Path.of("results.md"), report.out.toString());
    }

    private void sockets(Loops loops) throws RunnerException, IOException {
        out.header("engine", "in flight, reply size", "ours, µs a request", "over plain", "over tuned");
        Chart chart = new Chart();
        List<Double> overPlain = new ArrayList<>();
        List<Double> overTuned = new ArrayList<>();
        for (Engine engine : ENGINES) {
            for (Pipelining load : Pipelining.values()) {
                Comparison cell = compare(THREE, 9, "pipelined:%s:" + engine + ":" + load + ":" + loops);
                String micros = figure(cell.micros(2) / load.requests);
                out.row(name(engine), load.label, micros, ratio(cell, 2, 0), ratio(cell, 2, 1));
                overPlain.add(cell.ratio(2, 0));
                overTuned.add(cell.ratio(2, 1));
                chart.add(name(engine) + ", " + load.label, cell.ratio(2, 0), cell.ratio(2, 1));
            }
        }
        out.row("geometric mean", "", "", figure(geometricMean(overPlain)), figure(geometricMean(overTuned)));
        if (loops == Loops.ONE_NIO) {
            Files.writeString(Path.of("speed.svg"), chart.toSvg());
        }
    }

    private void latency() throws InterruptedException {
        out.header("engine", "in flight, reply size", "plain", "tuned", "ours");
        for (Engine engine : ENGINES) {
            for (Pipelining load : List.of(Pipelining.LONE, Pipelining.SMALL)) {
                Stream<String> figures = Latency.measure(THREE, engine, load).stream()
                        .map(latency -> whole(latency.p50()) + " / " + whole(latency.p99()));
                out.row(Stream.concat(Stream.of(name(engine), load.label), figures)
                        .toArray(String[]::new));
            }
        }
    }

    private void stream() throws RunnerException {
        out.header("engine", "exchange", "ours, µs", "speed ratio");
        List<Double> ratios = new ArrayList<>();
        for (Engine engine : ENGINES) {
            for (Exchange exchange : Exchange.values()) {
                Comparison cell =
                        compare(List.of(Stack.SSL_HANDLER, Stack.FASTEST), 6, "stream:%s:" + engine + ":" + exchange);
                out.row(name(engine), exchange.label, figure(cell.micros(1)), ratio(cell, 1, 0));
                ratios.add(cell.ratio(1, 0));
            }
        }
        out.row("geometric mean", "", "", figure(geometricMean(ratios)));
    }

    private void programs() throws RunnerException {
        out.header(
                "program",
                "SslHandler, µs a request",
                "with the options: over plain",
                "over tuned",
                "defaults: over plain");
        List<Double> overPlain = new ArrayList<>();
        for (RealProgram program : RealProgram.values()) {
            Comparison all = compare(
                    List.of(Stack.SSL_HANDLER, Stack.TUNED, Stack.FASTEST, Stack.ADAPTER), 12, "program:%s:" + program);
            out.row(
                    program.label,
                    figure(all.micros(0) / program.requests),
                    ratio(all, 2, 0),
                    ratio(all, 2, 1),
                    ratio(all, 3, 0));
            if (program != RealProgram.GRPC) {
                overPlain.add(all.ratio(2, 0));
            }
        }
        out.row("geometric mean, without gRPC", "", figure(geometricMean(overPlain)), "", "");
    }

    private void cells() throws RunnerException {
        out.header("engine", "one flush of", "ours, µs", "speed ratio", "engines alone", "garbage over SslHandler's");
        List<Double> ratios = new ArrayList<>();
        for (Engine engine : ENGINES) {
            for (Shape shape : Shape.values()) {
                String rest = engine + ":" + shape;
                Comparison cell =
                        new Comparison(jvms, 6, "memory:SSL_HANDLER:" + rest, "memory:OURS:" + rest, "engines:" + rest);
                ratios.add(cell(engine, shape.label, cell, figure(cell.ratio(2, 0))));
            }
            ratios.add(cell(engine, "4 x 1 MiB, socket", compare(TWO, 8, "socket:%s:" + engine), "-"));
        }
        out.row("geometric mean", "", "", figure(geometricMean(ratios)), "", "");
    }

    private double cell(Engine engine, String label, Comparison cell, String limit) {
        String garbage = figure(cell.garbage(1) / cell.garbage(0));
        out.row(name(engine), label, figure(cell.micros(1)), ratio(cell, 1, 0), limit, garbage);
        return cell.ratio(1, 0);
    }

    private void handshakes() throws RunnerException {
        out.header("engine", "handshake", "ours, a second", "speed ratio");
        for (Engine engine : ENGINES) {
            for (String kind : List.of("full", "resumed")) {
                // Far more code has to be compiled than for moving data.
                Comparison both = compare(TWO, 20, "handshake:%s:" + engine + ":" + kind);
                out.row(name(engine), kind, whole(1e6 / both.micros(1)), ratio(both, 1, 0));
            }
        }
    }

    private void memory() throws InterruptedException {
        out.header(
                "engine", "connection", "heap, B: SslHandler", "handler", "adapter", "pooled, B: SslHandler", "ours");
        for (Engine engine : ENGINES) {
            // The first connections load classes and fill caches.
            for (Stack stack : List.of(Stack.SSL_HANDLER, Stack.OURS, Stack.ADAPTER)) {
                Footprint.measure(stack, engine, Footprint.Load.TINY);
            }
            for (Footprint.Load load : Footprint.Load.values()) {
                Footprint.Bytes nettys = Footprint.measure(Stack.SSL_HANDLER, engine, load);
                Footprint.Bytes ours = Footprint.measure(Stack.OURS, engine, load);
                String adapter = load == Footprint.Load.IDLE
                        ? whole(Footprint.measure(Stack.ADAPTER, engine, load).heap())
                        : "";
                out.row(
                        name(engine),
                        load.label,
                        whole(nettys.heap()),
                        whole(ours.heap()),
                        adapter,
                        whole(nettys.pooled()),
                        whole(ours.pooled()));
            }
        }
    }

    private void pair() throws RunnerException {
        out.header("bytes", "plain copy, ns", "write and read, ns", "offer and take, ns");
        for (int size : new int[] {64, 16_384}) {
            Comparison all = compare(List.of("copy", "writeAndRead", "offerAndTake"), 2, "pair:%s:" + size);
            out.row(whole(size), whole(1e3 * all.micros(0)), whole(1e3 * all.micros(1)), whole(1e3 * all.micros(2)));
        }
    }

    private void scaling() throws RunnerException {
        out.header("ten times the", "takes this many times as long");
        for (String work : List.of("bytes", "writes", "fragments", "parts")) {
            out.row(work, ratio(compare(List.of(10, 1), 6, "scaling:" + work + ":%s"), 1, 0));
        }
    }

    /** One workload for each contender, which takes the place of {@code %s} in the pattern. */
    private Comparison compare(List<?> contenders, int warmUpSeconds, String pattern) throws RunnerException {
        return new Comparison(
                jvms,
                warmUpSeconds,
                contenders.stream().map(each -> format(pattern, each)).toArray(String[]::new));
    }
}
