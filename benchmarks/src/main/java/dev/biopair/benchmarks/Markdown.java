package dev.biopair.benchmarks;

import static dev.biopair.benchmarks.Chart.format;

import dev.biopair.testkit.Engine;

/** The text of the results, which is printed as it grows, and the forms of its figures. */
final class Markdown {
    private final StringBuilder text = new StringBuilder();

    void header(String... titles) {
        row(titles);
        line("|" + "---|".repeat(titles.length));
    }

    void row(String... cells) {
        line("| " + String.join(" | ", cells) + " |");
    }

    void line(String line) {
        text.append(line).append('\n');
        System.out.println(line);
    }

    @Override
    public String toString() {
        return text.toString();
    }

    /** One workload's speed over another's, with its range over the JVMs if there were several. */
    static String ratio(Comparison comparison, int workload, int base) {
        double[] each = comparison.ratios(workload, base);
        String median = format("**%.2f**", comparison.ratio(workload, base));
        return each.length == 1 ? median : median + format(" (%.2f-%.2f)", each[0], each[each.length - 1]);
    }

    static String name(Engine engine) {
        return engine == Engine.JDK ? "JDK" : "tcnative";
    }

    /** With two decimals if it is small. */
    static String figure(double value) {
        return value < 100 ? format("%.2f", value) : whole(value);
    }

    static String whole(double value) {
        return whole(Math.round(value));
    }

    static String whole(long value) {
        return format("%,d", value);
    }
}
