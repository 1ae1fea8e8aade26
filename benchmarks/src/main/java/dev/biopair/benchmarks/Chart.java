package dev.biopair.benchmarks;

import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;

/** A bar for each cell's speed over SslHandler's, as SVG. */
final class Chart {
    private static final int LEFT = 210;
    private static final int TOP = 56;
    private static final int ROW = 24;
    private static final int PIXELS_PER_UNIT = 150;

    private final Map<String, Double> ratios = new LinkedHashMap<>();

    void add(String cell, double ratio) {
        ratios.put(cell, ratio);
    }

    String toSvg() {
        int units = (int) Math.ceil(Collections.max(ratios.values()));
        int bottom = TOP + ROW * ratios.size();
        StringBuilder svg = new StringBuilder(
                format("""
                <svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="13">
                <rect width="100%%" height="100%%" fill="#fff"/>
                <text x="12" y="24" font-size="15" font-weight="bold">Speed over SslHandler on the same engine</text>
                <text x="%d" y="%d" text-anchor="middle" fill="#555">SslHandler = 1</text>
                """, LEFT + units * PIXELS_PER_UNIT + 50, bottom + 12, LEFT + PIXELS_PER_UNIT, TOP - 8));
        int y = TOP;
        for (Map.Entry<String, Double> cell : ratios.entrySet()) {
            long width = Math.round(cell.getValue() * PIXELS_PER_UNIT);
            svg.append(format(
                    """
                    <text x="%d" y="%d" text-anchor="end">%s</text>
                    <rect x="%d" y="%d" width="%d" height="16" fill="%s"/>
                    <text x="%d" y="%d">%.2f</text>
                    """,
                    LEFT - 8,
                    y + 16,
                    cell.getKey(),
                    LEFT,
                    y + 3,
                    width,
                    cell.getValue() < 1 ? "#c2571a" : "#2b6cb0",
                    LEFT + Math.max(width, PIXELS_PER_UNIT) + 6,
                    y + 16,
                    cell.getValue()));
            y += ROW;
        }
        return svg.append(format(
                        "<path d=\"M%d %dV%d\" stroke=\"#111\" stroke-dasharray=\"4 3\"/>\n</svg>\n",
                        LEFT + PIXELS_PER_UNIT, TOP - 4, bottom))
                .toString();
    }

    @SuppressWarnings("AnnotateFormatMethod") // The annotation would be this module's only use of its library.
    static String format(String pattern, Object... values) {
        return String.format(Locale.ROOT, pattern, values);
    }
}
