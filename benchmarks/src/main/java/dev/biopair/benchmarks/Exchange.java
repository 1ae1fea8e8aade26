package dev.biopair.benchmarks;

/** What crosses the socket-like link in one operation. */
public enum Exchange {
    HTTP_SMALL("HTTP answer, 200 B", 1, 200),
    HTTP_HEAP("HTTP answer, 32 KiB from the heap", 1, 32 * 1024),
    HTTP_LARGE("HTTP answer, 512 KiB", 1, 512 * 1024),
    ONE_FLUSH("64 messages of 100 B, one flush", 64, 100),
    FLUSH_EACH("64 messages of 100 B, a flush each", 64, 100),
    ONE_MESSAGE("one message of 256 KiB", 1, 256 * 1024);

    final String label;
    final int count;
    final int size;

    Exchange(String label, int count, int size) {
        this.label = label;
        this.count = count;
        this.size = size;
    }

    boolean isHttp() {
        return this == HTTP_SMALL || this == HTTP_HEAP || this == HTTP_LARGE;
    }
}
