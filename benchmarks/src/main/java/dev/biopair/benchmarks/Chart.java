package dev.biopair.benchmarks;

import java.util.Locale;

/** Two bars for each cell, as SVG: our speed over plain and over tuned SslHandler's. The scale is logarithmic. */
final class Chart {
    private static final int ONE = 250;
    private static final int TOP = 64;
    private static final int ROW = 34;
    private static final int PIXELS_PER_DOUBLING = 90;
    private static final String PLAIN = "#2b6cb0";
    private static final String TUNED = "#c2571a";

    private final StringBuilder bars = new StringBuilder();
    private int bottom = TOP;

    void add(String cell, double overPlain, double overTuned) {
        bars.append(format("<text x=\"12\" y=\"%d\">%s</text>\n", bottom + 18, cell));
        bar(bottom, overPlain, PLAIN);
        bar(bottom + 14, overTuned, TUNED);
        bottom += ROW;
    }

    private void bar(int y, double ratio, String colour) {
        long end = ONE + Math.round(Math.log(ratio) / Math.log(2) * PIXELS_PER_DOUBLING);
        bars.append(
                format("""
                <rect x="%d" y="%d" width="%d" height="12" fill="%s"/>
                <text x="%d" y="%d" font-size="11">%.2f</text>
                """, Math.min(ONE, end), y, Math.abs(end - ONE), colour, Math.max(ONE, end) + 6, y + 10, ratio));
    }

    String toSvg() {
        return format("""
                <svg xmlns="http://www.w3.org/2000/svg" width="680" height="%d" font-family="sans-serif" font-size="13">
                <rect width="100%%" height="100%%" fill="#fff"/>
                <text x="12" y="24" font-size="15" font-weight="bold">Speed on a socket, by requests in flight and reply size</text>
                <text x="12" y="46" fill="%s">over SslHandler</text>
                <text x="140" y="46" fill="%s">over SslHandler with a FlushConsolidationHandler</text>
                %s<path d="M%d %dV%d" stroke="#111"/>
                </svg>
                """, bottom + 8, PLAIN, TUNED, bars, ONE, TOP - 4, bottom);
    }

    @SuppressWarnings("AnnotateFormatMethod") // The annotation would be this module's only use of its library.
    static String format(String pattern, Object... values) {
        return String.format(Locale.ROOT, pattern, values);
    }
}
