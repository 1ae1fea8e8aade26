package dev.biopair.benchmarks;

/** What is written in one flush. */
public enum Shape {
    B64("64 B", 1, 64),
    K1("1 KiB", 1, 1024),
    K16("16 KiB", 1, 16 * 1024),
    M1("1 MiB", 1, 1024 * 1024),
    B64X64("64 x 64 B", 64, 64);

    final String label;
    final int writes;
    final int size;

    Shape(String label, int writes, int size) {
        this.label = label;
        this.writes = writes;
        this.size = size;
    }
}
