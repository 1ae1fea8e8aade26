package dev.biopair.proxy.report;

import io.netty.channel.ChannelException;
import io.netty.channel.socket.ChannelOutputShutdownException;
import io.netty.handler.codec.DecoderException;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.nio.channels.ClosedChannelException;
import java.security.cert.CertificateException;
import java.time.Instant;
import java.util.Locale;
import java.util.Objects;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import javax.net.ssl.SSLException;

/** Lines for the operator. A thread of its own writes them, so that a blocked reader stalls no connection. */
public final class Log implements AutoCloseable {
    private static final int MAX_WAITING_LINES = 8192;
    private static final int MAX_LINE_LENGTH = 3000;

    private final Consumer<String> sink;
    private final AtomicLong dropped = new AtomicLong();
    private final ExecutorService writer = new ThreadPoolExecutor(
            1,
            1,
            0,
            TimeUnit.SECONDS,
            new ArrayBlockingQueue<>(MAX_WAITING_LINES),
            new DefaultThreadFactory("log", true),
            (line, executor) -> dropped.incrementAndGet());

    public Log(Consumer<String> sink) {
        this.sink = sink;
    }

    public void line(String text) {
        Instant now = Instant.ofEpochMilli(System.currentTimeMillis());
        writer.execute(() -> {
            sink.accept(now + " " + escape(text));
            long lost = dropped.getAndSet(0);
            if (lost > 0) {
                sink.accept(now + " dropped " + lost + " log lines, since the output was not read");
            }
        });
    }

    /** Makes one bounded line of text that a peer may have chosen. */
    public static String escape(String text) {
        StringBuilder line = new StringBuilder();
        text.chars().limit(MAX_LINE_LENGTH).forEach(c -> {
            switch (Character.getType(c)) {
                case Character.CONTROL, Character.FORMAT, Character.LINE_SEPARATOR, Character.PARAGRAPH_SEPARATOR ->
                    line.append(String.format(Locale.ROOT, "\\u%04x", c));
                default -> line.append((char) c);
            }
        });
        return text.length() > MAX_LINE_LENGTH ? line + "..." : line.toString();
    }

    /** Quotes a field's value, so that it cannot pass for further fields. */
    public static String quote(String value) {
        return '"' + value.replace("\\", "\\\\").replace("\"", "\\\"") + '"';
    }

    public static String describe(Throwable fault) {
        boolean wrapper = fault instanceof DecoderException
                || fault instanceof ChannelException
                || fault instanceof ChannelOutputShutdownException;
        if (wrapper && fault.getCause() != null) {
            return describe(fault.getCause());
        }
        if (fault instanceof ClosedChannelException) {
            return "closed";
        }
        String message =
                Objects.requireNonNullElse(fault.getMessage(), fault.getClass().getSimpleName());
        // tcnative's own message says nothing of why a certificate was refused.
        if (fault instanceof SSLException
                && fault.getCause() instanceof CertificateException refusal
                && !message.contains(describe(refusal))) {
            return describe(refusal);
        }
        return message;
    }

    /** Waits briefly for the lines that are left. */
    @Override
    public void close() {
        writer.shutdown();
        try {
            writer.awaitTermination(2, TimeUnit.SECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
